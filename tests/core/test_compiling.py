import importlib
import math
import sys

import pytest

from ecofit.core.compiling import compiled, uncompiled

OUTER = """
from ecofit.core.compiling import compiled
from kernels import middle
from kernels.constants import OFFSET

@compiled(fastmath={"contract", "arcp"})
def outer(x):
    return middle.relay(x) + OFFSET
"""
MIDDLE = """
from ecofit.core.compiling import compiled
from kernels.inner import _scaled

@compiled(inline="always")
def relay(x):
    return _scaled(x)
"""
INNER = """
from ecofit.core.compiling import compiled

@compiled()
def _scaled(x):
    return 2 * x
"""


def test_stored_code_is_used_until_something_built_into_it_changes(tmp_path, monkeypatch):
    (package := tmp_path / "kernels").mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def run(**sources):
        """The result in a fresh import, and whether it came from disk."""
        for name, source in sources.items():
            (package / f"{name}.py").write_text(source)
        outer = importlib.import_module("kernels.outer").outer
        outcome = outer(10), bool(outer.stats.cache_hits)
        for name in [name for name in sys.modules if name.partition(".")[0] == "kernels"]:
            del sys.modules[name]
        return outcome

    assert run(outer=OUTER, middle=MIDDLE, inner=INNER, constants="OFFSET = 1") == (21, False)
    assert run(inner=f"UNUSED = 5\n{INNER}") == (21, True)
    assert run(inner=INNER.replace("2 * x", "3 * x")) == (31, False)
    assert run(constants="OFFSET = 7") == (37, False)


@compiled()
def _root(x):
    return math.sqrt(x)


@compiled(error_model="numpy")
def inverse_root(x):
    return 1 / _root(x)


def test_a_private_kernel_serves_both_kernels_and_python():
    assert (inverse_root(4.0), _root(4.0)) == (0.5, 2)


@pytest.mark.parametrize("x", [4.0, 0.0, -1.0])
def test_uncompiled_code_gives_the_same_infinities_and_nans(x):
    assert uncompiled(inverse_root)(x) == pytest.approx(inverse_root(x), nan_ok=True)


def test_a_stand_in_leaves_the_kernel_as_it_was():
    assert (uncompiled(inverse_root, _root=abs)(4.0), inverse_root(4.0)) == (0.25, 0.5)
