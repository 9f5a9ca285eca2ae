"""Arithmetic as data, which can be differentiated and worked out in NumPy or PyTensor."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "^": operator.pow,
}
_TINY, _PLAIN = 1e-10, (int, float)


def nonzero(value: Any) -> Any:
    """Moved away from 0, so that it can be divided by."""
    return value + (abs(value) < _TINY) * (_TINY - value)


def _bend(library: Any, z: Any, power: Any) -> Any:
    power = nonzero(power)
    return library.expm1(power * z) / power


class Expressions:
    """A list of steps, each known by its position, and none held twice.

    A step is ``("number", value)``, ``("name", name)``, or an operation and the positions of its arguments.
    Operations are those of ``_OPERATORS``, ``"bend"`` for (exp(p·z) − 1)/p, and functions by NumPy's names.
    """

    def __init__(self) -> None:
        self._steps: list[tuple[Any, ...]] = []
        self._positions: dict[tuple[Any, ...], int] = {}
        self._plans: dict[tuple[int, ...], list[int]] = {}
        self._programs: dict[tuple[Any, ...], Any] = {}
        self.zero, self.one = self.number(0), self.number(1)

    def number(self, value: float) -> int:
        return self._add(("number", float(value)))

    def name(self, name: str) -> int:
        return self._add(("name", name))

    def apply(self, operation: str, *arguments: int) -> int:
        """The position of ``operation`` on the arguments, or of something simpler that equals it."""
        first, last, zero, one = arguments[0], arguments[-1], self.zero, self.one
        if (operation, last) in (("+", zero), ("-", zero), ("*", one), ("/", one), ("^", one)):
            return first
        if (operation, first) in (("+", zero), ("*", one)):
            return last
        if (operation, first) in (("*", zero), ("/", zero)) or (operation, last) == ("*", zero):
            return zero
        # Abundance enters as exp(x). Staying in logs is quicker, and safe in any units.
        if operation == "log" and self._has_plain_log(first):
            inner, *parts = self._steps[first]
            logs = (self.apply("log", part) for part in parts)
            return parts[0] if inner == "exp" else self.apply("+" if inner == "*" else "-", *logs)
        if operation == "^" and self._has_plain_log(first) and self._steps[last][0] != "number":
            return self.apply("exp", self.apply("*", last, self.apply("log", first)))
        return self._add((operation, *arguments))

    def derivative(self, position: int, name: str) -> int:
        slopes: dict[int, int] = {}
        for at in self._plan((position,)):
            operation, *arguments = self._steps[at]
            slopes[at] = self.one if (operation, *arguments) == ("name", name) else self.zero
            for place, argument in enumerate(self._arguments(at)):
                if slopes[argument] != self.zero:
                    term = self.apply("*", self._partial(at, place), slopes[argument])
                    slopes[at] = self.apply("+", slopes[at], term)
        return slopes[position]

    def is_linear(self, position: int, names: Collection[str]) -> bool:
        """Whether the step is a sum of multiples of these names, plus something free of them."""
        degrees: dict[int, int] = {}
        for at in self._plan((position,)):
            operation, own = self._steps[at][0], [degrees[argument] for argument in self._arguments(at)]
            if not own:
                degrees[at] = int(self._steps[at][1] in names)
            elif operation in ("+", "-") or (operation == "/" and not own[1]):
                degrees[at] = max(own)
            else:
                degrees[at] = min(sum(own), 2) if operation == "*" else 2 * any(own)
        return degrees[position] <= 1

    def names_in(self, position: int) -> list[str]:
        return [self._steps[at][1] for at in self._plan((position,)) if self._steps[at][0] == "name"]

    def powers(self) -> list[str]:
        """The names that are the power of a bend."""
        steps = (self._steps[step[2]] for step in self._steps if step[0] == "bend")
        return [step[1] for step in steps if step[0] == "name"]

    @np.errstate(all="ignore")
    def evaluate(self, positions: Sequence[int], values: Mapping[str, Any], library: Any = np) -> list[Any]:
        """``library`` is NumPy or ``pytensor.tensor``. What is undefined comes out as NaN or infinity."""
        numbers, names, operations = self._program(tuple(positions), library)
        found = numbers.copy()
        for at, name in names:
            # Python's own floats raise errors, or turn complex.
            found[at] = np.float64(values[name]) if isinstance(values[name], _PLAIN) else values[name]
        for at, function, first, second in operations:
            found[at] = function(found[first]) if second is None else function(found[first], found[second])
        return [found[at] for at in positions]

    def _program(self, positions: tuple[int, ...], library: Any) -> Any:
        """The plan, sorted once into numbers, names and operations, since a fit evaluates it thousands of times."""
        if (key := (positions, library.__name__)) not in self._programs:
            steps: list[Any] = [(at, *self._steps[at]) for at in self._plan(positions)]
            functions = _OPERATORS | {"bend": functools.partial(_bend, library)}
            self._programs[key] = (
                {at: np.float64(own[0]) for at, kind, *own in steps if kind == "number"},
                [(at, own[0]) for at, kind, *own in steps if kind == "name"],
                [
                    (at, functions.get(kind) or getattr(library, kind), *[*own, None][:2])
                    for at, kind, *own in steps
                    if kind not in ("number", "name")
                ],
            )
        return self._programs[key]

    def _add(self, step: tuple[Any, ...]) -> int:
        if step not in self._positions:
            self._positions[step] = len(self._steps)
            self._steps.append(step)
        return self._positions[step]

    def _arguments(self, position: int) -> tuple[int, ...]:
        step = self._steps[position]
        return () if step[0] in ("number", "name") else step[1:]

    def _plan(self, positions: tuple[int, ...]) -> list[int]:
        """The steps that these depend on, in order."""
        if positions not in self._plans:
            needed = set(positions)
            for at in range(max(positions), -1, -1):
                needed.update(self._arguments(at) if at in needed else ())
            self._plans[positions] = sorted(needed)
        return self._plans[positions]

    def _has_plain_log(self, position: int) -> bool:
        operation, arguments = self._steps[position][0], self._arguments(position)
        return operation == "exp" or (
            operation in ("*", "/") and any(self._steps[at][0] == "exp" for at in arguments)
        )

    def _partial(self, at: int, place: int) -> int:
        """The derivative of a step in its first or second argument."""
        do, one, zero = self.apply, self.one, self.zero
        a, b = self._arguments(at)[0], self._arguments(at)[-1]
        own, other = (b, a) if place else (a, b)
        rules: dict[str, Callable[[], int]] = {
            "+": lambda: one,
            "-": lambda: self.number(-1) if place else one,
            "*": lambda: other,
            "/": lambda: do("-", zero, do("/", at, b)) if place else do("/", one, b),
            "^": lambda: do("*", at, do("log", a)) if place else do("*", b, do("^", a, do("-", b, one))),
            "bend": lambda: do("+", one, do("*", b, at)),  # formulas keep abundance out of the power
            "exp": lambda: at,
            "expm1": lambda: do("+", at, one),
            "log": lambda: do("/", one, a),
            "log1p": lambda: do("/", one, do("+", one, a)),
            "sqrt": lambda: do("/", self.number(0.5), at),
            "tanh": lambda: do("-", one, do("*", at, at)),
            "sin": lambda: do("cos", a),
            "cos": lambda: do("-", zero, do("sin", a)),
            "abs": lambda: do("sign", a),
            "sign": lambda: zero,
            "maximum": lambda: do("*", self.number(0.5), do("+", one, do("sign", do("-", own, other)))),
            "minimum": lambda: do("*", self.number(0.5), do("-", one, do("sign", do("-", own, other)))),
        }
        return rules[self._steps[at][0]]()
