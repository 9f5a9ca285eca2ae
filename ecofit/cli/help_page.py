"""A command's ``--help``: its usual options, its examples, and then the other options under headings."""

from collections.abc import Sequence
from typing import Any

from typer.core import TyperCommand

_USUAL, _TABLE, _METHOD = "Usual options", "What the table holds", "Model and method"
# An option that names a column belongs to the table, and any other that is not listed to the method.
# One that means something else in its own command says so with ``rich_help_panel``.
HEADINGS = {
    _TABLE: "series step repeats logged layout exclude blanks each individuals duration same_units",
    _METHOD: "covariate log_covariate factor removals clusters",
    "Counting error": "observation_error observation standard_error start",
    "Bayesian fit": "bayes prior engine scatter x_error y_error draws target_accept",
    "Intervals and simulation": "level bootstrap block simulations intervals quick seed",
    "Output": "format report save figure width label",
    "Reading the file": "file sheet encoding delimiter decimal missing not_missing date_order header_line",
    "Running": "out data_dir workers checkpoint",
}
_HEADING_OF = {name: heading for heading, names in HEADINGS.items() for name in names.split()}


def heading_of(option: Any) -> str:
    otherwise = _TABLE if option.metavar == "COLUMN" else _METHOD
    return option.rich_help_panel or _HEADING_OF.get(option.name, otherwise)


class Command(TyperCommand):
    usual: Sequence[str] = ()
    examples: Sequence[str] = ()

    def sections(self) -> dict[str, list[Any]]:
        """The arguments and options under each heading, in the order shown."""
        options: dict[Any, Any] = {
            option.name: option for option in self.params if option.param_type_name == "option"
        }
        found: dict[str, list[Any]] = {
            "Arguments": [argument for argument in self.params if argument.name not in options],
            _USUAL: [options.pop(name) for name in self.usual],
        }
        headings = [_TABLE, _METHOD, *(option.rich_help_panel for option in options.values()), *HEADINGS]
        for heading in filter(None, headings):
            found[heading] = [option for option in options.values() if heading_of(option) == heading]
        return found

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, options in self.sections().items():
            if options:
                with formatter.section(heading):
                    formatter.write_dl([option.get_help_record(ctx) for option in options], col_max=24)
            if heading == _USUAL:
                where = " (data/ is in ecofit's repository)" * any("data/" in line for line in self.examples)
                with formatter.section(f"Examples{where}"):
                    # Not wrapped, so that a line can be pasted.
                    formatter.write(
                        "".join(f"  {ctx.command_path} {line}".rstrip() + "\n" for line in self.examples)
                    )
