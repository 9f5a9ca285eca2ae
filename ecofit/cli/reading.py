"""The file that a command analyses, and the options that say how to read it."""

from dataclasses import dataclass
from typing import Annotated, Any

import typer


@dataclass(frozen=True)
class InputFile:
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="CSV, text, workbook, Parquet or R data, or - for standard input."
        ),
    ]
    sheet: Annotated[
        str | None, typer.Option(metavar="NAME", help="The sheet, R object or zipped file to read.")
    ] = None
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="If not UTF-8, UTF-16 or Windows-1252.")
    ] = None
    delimiter: Annotated[
        str | None, typer.Option(metavar="CHARACTER|tab|space", help="What separates cells. Default: found.")
    ] = None
    decimal: Annotated[
        str | None, typer.Option(metavar="point|comma", help="The decimal mark, for numbers such as 1,234.")
    ] = None
    missing: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Also means missing, such as -999. Repeat it for several."),
    ] = None
    not_missing: Annotated[
        list[str] | None,
        typer.Option(metavar="TEXT", help="Does not mean missing, such as a site called NA."),
    ] = None
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="For dates such as 03/04/2020.")
    ] = None
    header_line: Annotated[
        int | None, typer.Option(metavar="N", help="The line that names the columns; 0 if none does.")
    ] = None

    @property
    def told(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "file"}

    def read(self, *, plates: bool = False) -> Any:
        """A table; or with ``plates``, a plate reader's export if the file is one."""
        from ecofit.load.table.options import check_options
        from ecofit.load.table.reading import load_table

        options = check_options(**self.told)
        if plates:
            from ecofit.load.curves.export import load_readings

            return load_readings(self.file, options)
        return load_table(self.file, options)
