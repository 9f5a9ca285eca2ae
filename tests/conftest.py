import os
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

# No test may reach the network or open a window, and test processes already fill the cores.
os.environ["ECOFIT_OFFLINE"] = "1"
os.environ["MPLBACKEND"] = "Agg"
os.environ.setdefault("ECOFIT_WORKERS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

settings.register_profile(
    "ecofit",
    derandomize=True,
    deadline=None,
    max_examples=30,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("ecofit")

NO_DATA = "needs the public data sets: set ECOFIT_DATA_DIR to a folder that holds them"


def skip_or_fail(reason):
    """What is missing is a reason to skip, except where CI says that everything is there."""
    if os.environ.get("ECOFIT_NO_SKIPS"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["ECOFIT_CACHE_DIR"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(autouse=True)
def _in_project_folder(monkeypatch, request):
    """Tests name the example files as the manual does: data/..."""
    monkeypatch.chdir(request.config.rootpath)


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("ECOFIT_DATA_DIR")
    if not folder or not Path(folder).is_dir():
        skip_or_fail(NO_DATA)
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process: ``cli("fit", "growth", path)`` has status, out and err."""
    from ecofit.cli.main import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=stop.value.code, out=out, err=err)

    return run
