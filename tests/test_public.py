import subprocess
import sys

from tests.public import RECORD, describe, public_objects


def test_the_interface_is_the_recorded_one():
    """Names, members, keywords and flags may be added. None in the record may go or change."""
    assert describe() == RECORD.read_text(encoding="utf-8").splitlines()


def test_every_public_name_is_documented():
    assert [name for name, thing in public_objects().items() if not thing.__doc__] == []


def test_help_loads_no_heavy_library():
    code = (
        "import sys; from ecofit.cli.main import build_app; import typer.main; typer.main.get_command(build_app());"
        "print([name for name in ('numpy', 'pandas', 'numba', 'matplotlib', 'pymc') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
