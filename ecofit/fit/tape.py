"""A PyMC model written out as a list of scalar operations, which one small kernel runs.

Compiling a state-space model takes PyTensor minutes, for each law. Writing its tape takes about a second.
PyTensor gives each operation's derivative, and the kernel chains them.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pytensor
import pytensor.tensor as pt

from ecofit.core.compiling import compiled
from ecofit.load.census.records import Floats, Ints

# PyTensor's names, in the order of ``run``. Other operations are spelt in these.
_CODES = ["add", "mul", "sub", "truediv", "exp", "log", "sqrt", "expm1", "log1p", "switch", "lt", "eq", "pow"]
_CODES += ["tanh", "sin", "cos", "gammaln"]
_SPELT: dict[str, Any] = {
    "neg": lambda a: 0.0 - a,
    "sqr": lambda a: a * a,
    "reciprocal": lambda a: 1.0 / a,
    "gt": lambda a, b: b < a,
    "le": lambda a, b: 1.0 - (b < a),
    "ge": lambda a, b: 1.0 - (a < b),
    "neq": lambda a, b: 1.0 - pt.eq(a, b),
    "and": lambda a, b: a * b,
    "or": lambda a, b: a + b > 0,
    "isinf": lambda a: pt.eq(abs(a), np.inf),
    "abs": lambda a: pt.switch(a < 0, -a, a),
    "sign": lambda a: 1.0 * (a > 0) - (a < 0),
    "maximum": lambda a, b: pt.switch(a < b, b, a),
    "minimum": lambda a, b: pt.switch(b < a, b, a),
    "softplus": lambda a: pt.switch(a > 40, a, pt.log1p(pt.exp(a))),
    "sigmoid": lambda a: 1 / (1 + pt.exp(-a)),
    "log1mexp": lambda a: pt.log(-pt.expm1(a)),
    "sinh": lambda a: (pt.exp(a) - pt.exp(-a)) / 2,
    "arcsinh": lambda a: pt.sign(a) * pt.log1p(abs(a) + a * a / (1 + pt.sqrt(1 + a * a))),
    "cosh": lambda a: (pt.exp(a) + pt.exp(-a)) / 2,
    # Good to about ten figures, and met only in a gradient.
    "psi": lambda a: (pt.gammaln(a * 1.00001) - pt.gammaln(a * 0.99999)) / (a * 2e-5),
    "second": lambda a, b: b,
    "cast": lambda a: a,
    "identity": lambda a: a,
}


class Tape(NamedTuple):
    """``cells`` holds the inputs and then every constant and result.

    A row of ``steps`` is an operation's code, its cell and its arguments' cells. A row of ``links`` is a result's
    cell, an argument's, and that of the derivative of the one in the other.
    """

    cells: Floats
    steps: Ints
    links: Ints
    outputs: Ints


@compiled(error_model="numpy")
def run(point: Floats, cells: Floats, steps: Ints, links: Ints, outputs: Ints) -> tuple[Floats, Floats]:
    """A tape's outputs at this point, and the gradient of the first."""
    cells, slopes = cells.copy(), np.zeros(cells.size)
    for i in range(point.size):
        cells[i] = point[i]
    for i in range(len(steps)):
        code, a, b = steps[i, 0], cells[steps[i, 2]], cells[steps[i, 3]]
        if code < 4:
            x = a + b if code == 0 else a * b if code == 1 else a - b if code == 2 else a / b
        elif code < 7:
            x = np.exp(a) if code == 4 else np.log(a) if code == 5 else np.sqrt(a)
        elif code < 10:
            x = np.expm1(a) if code == 7 else np.log1p(a) if code == 8 else b if a else cells[steps[i, 4]]
        elif code < 13:
            x = 1.0 * (a < b) if code == 10 else 1.0 * (a == b) if code == 11 else a**b
        elif code < 16:
            x = np.tanh(a) if code == 13 else np.sin(a) if code == 14 else np.cos(a)
        else:
            x = math.lgamma(a)
        cells[steps[i, 1]] = x
    slopes[outputs[0]] = 1
    for i in range(len(links)):
        # A branch that was not taken may be undefined.
        if slopes[links[i, 0]]:
            slopes[links[i, 1]] += slopes[links[i, 0]] * cells[links[i, 2]]
    return cells[outputs], slopes[: point.size].copy()


class Recorder:
    """Works out graphs with arrays of cells in place of numbers, and notes each operation once."""

    def __init__(self, inputs: Sequence[Any], shapes: Sequence[tuple[int, ...]]) -> None:
        ends = np.cumsum([math.prod(shape) for shape in shapes])
        self.size = int(ends[-1])
        self.entries: list[tuple[Any, ...]] = [("input",)] * self.size
        self.places: dict[tuple[Any, ...], int] = {}
        parts = zip(inputs, np.split(np.arange(self.size), ends[:-1]), shapes, strict=True)
        self.known = {variable: _Cells(cells.reshape(shape)) for variable, cells, shape in parts}
        self.zero, self.one, self.two = map(int, self._cells([0.0, 1.0, 2.0]))

    def tape(self, graph: Any, *, gradient: bool = False) -> Tape:
        outputs = self._cells(self._value(graph, self.known)).ravel()
        links = self._links(self._needed(outputs)) if gradient else []
        needed = self._needed([*outputs, *(link[2] for link in links)])
        steps = [(_CODES.index(name), at, *(*cells, 0, 0)[:3]) for at, (name, *cells) in needed.items()]
        cells = np.array([entry[1] if entry[0] == "number" else 0.0 for entry in self.entries])
        return Tape(cells, _table(steps, 5), _table(links, 3), outputs)

    def _needed(self, outputs: Any) -> dict[int, tuple[Any, ...]]:
        """The operations that these cells depend on, in order."""
        wanted, found = set(outputs), {}
        for at in range(max(wanted), -1, -1):
            if at in wanted and self.entries[at][0] in _CODES:
                found[at] = self.entries[at]
                wanted.update(found[at][1:])
        return dict(reversed(found.items()))

    def _links(self, needed: dict[int, tuple[Any, ...]]) -> list[tuple[int, int, int]]:
        links: list[Any] = []
        for name in _CODES:
            if rows := [(at, *entry[1:]) for at, entry in needed.items() if entry[0] == name]:
                results, *arguments = np.transpose(rows)
                inputs, slopes = _derivatives(name, len(arguments))
                known = dict(zip(inputs, map(_Cells, arguments), strict=True))
                for cells, slope in zip(arguments, slopes, strict=True):
                    links += np.broadcast(results, cells, self._cells(self._value(slope, known)))
        varying = (link for link in links if self.entries[link[1]][0] != "number" and link[2] != self.zero)
        return sorted(varying, reverse=True)

    def _value(self, variable: Any, known: dict[Any, Any]) -> Any:
        """``_Cells``, or plain numbers where no input matters."""
        waiting = [variable]
        while waiting:
            node = (now := waiting.pop()).owner
            if now in known:
                continue
            if node is None:
                known[now] = now.data if hasattr(now, "data") else now.get_value()
                continue
            # A parameter that fails PyMC's checks gives NaN anyway.
            checks = isinstance(node.op, pytensor.raise_op.CheckAndRaise)
            inputs = node.inputs[:1] if checks else node.inputs
            if unknown := [one for one in inputs if one not in known]:
                waiting += [now, *unknown]
            else:
                known[now] = known[inputs[0]] if checks else self._apply(node, [known[one] for one in inputs])
        return known[variable]

    def _apply(self, node: Any, given: list[Any]) -> Any:
        op, kind = node.op, type(node.op).__name__
        if kind == "Scan":
            return self._scan(op, *given)
        varies = any(isinstance(one, _Cells) for one in given)
        if varies and hasattr(op, "scalar_op"):
            name = type(op.scalar_op).__name__.lower().removeprefix("scalar")
            if kind == "Elemwise":
                return self._elementwise(name, *given)
            terms = given[0].at.ravel()  # every reduction here is of a whole array
            return functools.reduce(functools.partial(self._elementwise, name), map(_Cells, terms))
        if varies:  # anything else only moves its elements about, and can move their cells as well
            pairs = zip(given, node.inputs, strict=True)
            given = [self._cells(one) * 1.0 if _holds_values(v, one) else one for one, v in pairs]
        result: list[Any] = [None]
        with np.errstate(all="ignore"):
            op.perform(node, [np.array(one) if isinstance(one, float) else one for one in given], [result])
        moved = varies and node.outputs[0].dtype.startswith(("float", "bool"))
        return _Cells(np.asarray(result[0], int)) if moved else result[0]

    def _elementwise(self, name: str, *given: Any) -> Any:
        if name in _SPELT:
            inputs, graph = _spelt(name, len(given))
            cells = np.broadcast_arrays(*map(self._cells, given))
            return self._value(graph, dict(zip(inputs, map(_Cells, cells), strict=True)))
        if name in ("add", "mul") and len(given) != 2:
            return functools.reduce(functools.partial(self._elementwise, name), given)
        if name not in _CODES:
            raise NotImplementedError(f"A tape has no operation {name!r}.")
        each = np.broadcast(*map(self._cells, given))
        return _Cells(
            np.array([self._note(name, *map(int, cells)) for cells in each], int).reshape(each.shape)
        )

    def _scan(self, op: Any, count: Any, *given: Any) -> _Cells:
        """For a loop with one output, which feeds back."""
        (taps,) = op.info.mit_sot_in_slices + op.info.sit_sot_in_slices
        cells, first = [self._cells(one) for one in given], -min(taps)
        sequences, (path, *fixed) = cells[: op.info.n_seqs], cells[op.info.n_seqs :]
        path = path.copy()
        for t in range(int(count)):
            inner = [*(one[t] for one in sequences), *(path[first + t + tap] for tap in taps), *fixed]
            known = dict(zip(op.inner_inputs, map(_Cells, inner), strict=True))
            path[first + t] = self._cells(self._value(op.inner_outputs[0], known))
        return _Cells(path)

    def _cells(self, value: Any) -> Any:
        if isinstance(value, _Cells):
            return np.asarray(value.at)
        numbers = np.asarray(value, float)
        return np.array([self._note("number", x) for x in numbers.ravel().tolist()], int).reshape(
            numbers.shape
        )

    def _note(self, *entry: Any) -> int:
        name, first, last = entry[0], entry[1], entry[-1]
        if name != "number":
            if (name, last) in (
                ("add", self.zero),
                ("sub", self.zero),
                ("mul", self.one),
                ("truediv", self.one),
            ):
                return int(first)
            if (name, first) in (("add", self.zero), ("mul", self.one)):
                return int(last)
            entry = ("mul", first, first) if (name, last) == ("pow", self.two) else entry
        if entry not in self.places:
            self.places[entry] = len(self.entries)
            self.entries.append(entry)
        return self.places[entry]


class _Cells(NamedTuple):
    at: Any


def _holds_values(variable: Any, value: Any) -> bool:
    """As opposed to positions or a shape."""
    return isinstance(value, _Cells) or "float" in getattr(variable, "dtype", "")


def _table(rows: Any, width: int) -> Any:
    """Unsigned, which spares the kernel a check for negative positions."""
    return np.array(rows, np.uint32).reshape(-1, width)


@functools.cache
def _spelt(name: str, count: int) -> tuple[Any, Any]:
    inputs = [pt.dscalar() for _ in range(count)]
    return inputs, _SPELT[name](*inputs)


@functools.cache
def _derivatives(name: str, count: int) -> tuple[Any, Any]:
    inputs = [pt.dscalar() for _ in range(count)]
    result = getattr(pt, name.replace("truediv", "true_div"))(*inputs).astype("float64")
    return inputs, pytensor.grad(result, inputs, disconnected_inputs="ignore")
