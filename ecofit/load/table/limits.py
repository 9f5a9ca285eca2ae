"""How large a table may be. The limits lie far above real use, and stop a run that would exhaust memory."""

from ecofit.errors import InputError

MAX_FILE_BYTES = 2 * 10**9
MAX_WORKBOOK_BYTES = 10**9
MAX_CELLS = 250_000_000
MAX_EXTENT = 50_000_000


def check_bytes(size: int, limit: int, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{what} is larger than the limit of {limit / 1e9:g} GB. Split it, or remove the columns that "
            "are not needed."
        )


def check_cells(rows: int, columns: int) -> None:
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"The table has {rows:,} rows of {columns:,} columns, beyond the limit of {MAX_CELLS:,} cells. "
            "Split it, or remove the columns that are not needed."
        )


def check_extent(rows: int, columns: int) -> None:
    """For a sheet that is held with all its empty cells."""
    if rows * columns > MAX_EXTENT:
        raise InputError(
            f"A sheet reaches row {rows:,} and column {columns:,}, beyond the limit of {MAX_EXTENT:,} cells for "
            "this format. Delete any stray cells, or save it as .xlsx or CSV."
        )
