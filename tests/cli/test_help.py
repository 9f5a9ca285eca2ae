"""Every command's --help shows each of its options once, and examples that work."""

import re
import shlex
import shutil
from pathlib import Path

import pytest
import typer.main

from ecofit.cli.main import build_app

ROOT = Path(__file__).parents[2]
MANUAL = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
# These download, or take over a second, so they are only parsed.
SLOW = re.compile(r"ecofit (demo|reproduce|data fetch|compare|pool|power --alpha|fit harvest)|--report")


def commands(name, command):
    if not hasattr(command, "commands"):
        yield name, command
    for child, below in getattr(command, "commands", {}).items():
        yield from commands(f"{name} {child}", below)


COMMANDS = dict(commands("ecofit", typer.main.get_command(build_app())))


@pytest.mark.parametrize("name", COMMANDS)
def test_help_shows_every_option_once_and_two_examples_that_work(name, cli, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "data", tmp_path / "data")
    monkeypatch.chdir(tmp_path)
    command, page = COMMANDS[name], cli(*name.split()[1:], "--help").out
    flags = [option.opts[0] for option in command.params if option.param_type_name == "option"]
    assert sorted(re.findall(r"^  (--[a-z-]+)", page, re.M)) == sorted(flags)

    examples = re.findall(rf"^  ({name}\b.*)", page, re.M)
    assert len(set(examples)) == 2
    for example in examples:
        words = shlex.split(example, comments=True)
        command.make_context(name, words[len(name.split()) :])
        assert all(Path(word).exists() for word in words if word.startswith("data/"))
        if not SLOW.search(example) and f"$ {example}\n" not in MANUAL:
            run = cli(*words[1:])
            assert run.status == 0, run.err
            assert run.out


def test_the_usual_options_and_examples_come_before_the_rest(cli):
    page = cli("fit", "growth", "--help").out
    order = [
        "Usual options",
        "  --time",
        "Examples",
        "Bayesian fit",
        "  --prior",
        "Reading the file",
        "  --sheet",
    ]
    assert sorted(order, key=page.index) == order


def test_the_list_of_commands_cuts_no_summary_short(cli):
    for group in ([], ["fit"], ["data"]):
        assert "..." not in cli(*group, "--help").out.split("Commands:")[1]


def test_a_checkpoint_resumes_random_work_without_a_seed(cli, tmp_path):
    arguments = ["fit", "taylor", ROOT / "data/simulated_survey.csv", "--simulations", 20, "--format", "json"]
    first = cli(*arguments, "--checkpoint", tmp_path / "chunks")
    chunks = set(tmp_path.glob("chunks/*"))
    assert chunks
    assert cli(*arguments, "--checkpoint", tmp_path / "chunks").out == first.out
    assert set(tmp_path.glob("chunks/*")) == chunks
