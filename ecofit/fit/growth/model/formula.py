"""Reading a formula for per-capita growth. The text is only ever matched against the grammar here."""

from __future__ import annotations

import functools
import math
import re
from typing import NamedTuple, NoReturn

from ecofit.core.checks import did_you_mean
from ecofit.core.text import listed, printable
from ecofit.errors import InputError
from ecofit.fit.growth.model.expression import Expressions

MOST_CHARACTERS, MOST_DEPTH, MOST_LAG = 500, 20, 5

# Each function's number of arguments.
FUNCTIONS = dict.fromkeys(
    ("exp", "log", "ln", "log10", "log1p", "expm1", "sqrt", "abs", "tanh", "sin", "cos"), 1
)
FUNCTIONS |= dict.fromkeys(("min", "max", "boxcox", "lag"), 2)
_NUMPY_NAMES = {"ln": "log", "min": "minimum", "max": "maximum"}

_TOKEN = re.compile(
    r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|(?P<name>[^\W\d²³¹⁰-⁹][^\W²³¹⁰-⁹]*|`[^`]+`)"
    r"|(?P<sign>\*\*|[-+*/^(),−×·])|(?P<other>\S)"
)
_SAME_SIGN = {"**": "^", "−": "-", "×": "*", "·": "*"}
_ADVICE = {
    "=": "Give only the right-hand side, the per-capita growth rate.",
    "~": "Give only the right-hand side, the per-capita growth rate.",
    "[": "Group with round brackets. The census before is lag(N, 1).",
    ".": "Put a column's name that has a dot or a space between backticks, as in `rain.mm`.",
}

# What ln N is called among the expressions, at each lag. No name in a formula holds a backtick.
STATE_NAMES = tuple(f"`{lag}" for lag in range(MOST_LAG + 1))


class Formula(NamedTuple):
    """``growth`` is a position among ``expressions``, as are the entries of ``slopes`` and ``curvatures``.

    Those are its derivatives in ln N, now and at each lag. ``names`` are all but N, in order of appearance.
    """

    expressions: Expressions
    growth: int
    slopes: tuple[int, ...]
    curvatures: dict[tuple[int, int], int]
    names: tuple[str, ...]


@functools.lru_cache(maxsize=256)
def read_formula(text: str) -> Formula:
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"The formula has {len(text):,} characters, and the limit is {MOST_CHARACTERS}. Shorten it, or work "
            "out part of it as a column."
        )
    reader = _Reader(text)
    growth, made = reader.whole(), reader.made
    lags = range(reader.longest_lag + 1)
    slopes = tuple(made.derivative(growth, STATE_NAMES[lag]) for lag in lags)
    curvatures = {(i, j): made.derivative(slopes[i], STATE_NAMES[j]) for i in lags for j in lags[i:]}
    return Formula(made, growth, slopes, curvatures, tuple(reader.names))


class _Token(NamedTuple):
    kind: str
    text: str
    place: int


class _Reader:
    """Recursive descent: sums of products of signed powers of atoms."""

    def __init__(self, text: str) -> None:
        self.text, self.made, self.depth, self.longest_lag = text, Expressions(), 0, 0
        self.names: dict[str, None] = {}
        found = [
            _Token(str(m.lastgroup), _SAME_SIGN.get(m[0], m[0]), m.start()) for m in _TOKEN.finditer(text)
        ]
        self.tokens = [_Token("end", "", len(text.rstrip())), *reversed(found)]
        for token in found:
            if token.kind == "other":
                advice = _ADVICE.get(token.text, "Use numbers, names, + - * / ^ and round brackets.")
                self.refuse(token, f"{token.text!r} has no meaning in a formula. {advice}")

    def whole(self) -> int:
        position = self.sum()
        self.close(None)
        return position

    def sum(self) -> int:
        position = self.product()
        while sign := self.take("+", "-"):
            position = self.made.apply(sign, position, self.product())
        return position

    def product(self) -> int:
        position = self.signed()
        while sign := self.take("*", "/"):
            position = self.made.apply(sign, position, self.signed())
        return position

    def signed(self) -> int:
        if self.depth > MOST_DEPTH:
            self.refuse(self.tokens[-1], f"It is nested more than {MOST_DEPTH} deep. Write it more flatly.")
        self.depth += 1
        if sign := self.take("+", "-"):
            position = self.made.apply(sign, self.made.zero, self.signed())
        else:
            position = self.atom()
            position = self.made.apply("^", position, self.signed()) if self.take("^") else position
        self.depth -= 1
        return position

    def atom(self) -> int:
        token = self.tokens.pop()
        if token.text == "(":
            position = self.sum()
            self.close(token)
            return position
        if token.kind == "number":
            return self.made.number(float(token.text))
        if token.kind != "name":
            self.refuse(token, "A number, a name or an opening bracket is missing.")
        if self.tokens[-1].text == "(" or token.text in FUNCTIONS:
            return self.call(token)
        if token.text == "N":
            return self.abundance(0)
        if token.text in ("pi", "π"):
            return self.made.number(math.pi)
        self.names[token.text.strip("`")] = None
        return self.made.name(token.text.strip("`"))

    def call(self, token: _Token) -> int:
        function, bracket, made = token.text, self.tokens[-1], self.made
        if function not in FUNCTIONS:
            hint = (
                did_you_mean(function, FUNCTIONS) * (len(function) > 1)
                or f" To multiply, write {function}*(...)."
            )
            self.refuse(
                token, f"There is no function {function!r}.{hint} The functions are {listed(FUNCTIONS)}."
            )
        if not self.take("("):
            self.refuse(
                token, f"{function} is a function: write {function}(...), or `{function}` for a name."
            )
        if function == "lag":
            return self.lag(token)
        arguments = [self.sum()]
        while self.take(","):
            arguments.append(self.sum())
        self.close(bracket)
        if len(arguments) != FUNCTIONS[function]:
            self.refuse(
                token, f"{function} takes {('one argument', 'two arguments')[FUNCTIONS[function] - 1]}."
            )
        if function == "log10":
            return made.apply("/", made.apply("log", *arguments), made.number(math.log(10)))
        if function != "boxcox":
            return made.apply(_NUMPY_NAMES.get(function, function), *arguments)
        if any(name in STATE_NAMES for name in made.names_in(arguments[1])):
            self.refuse(token, "The power in boxcox(value, power) cannot depend on N. Write it out with ^.")
        return made.apply("bend", made.apply("log", arguments[0]), arguments[1])

    def lag(self, token: _Token) -> int:
        lag = self.take("N") and self.take(",") and self.take(*map(str, range(MOST_LAG + 1)))
        if not (lag and self.take(")")):
            self.refuse(
                token, f"Write lag(N, 1), up to lag(N, {MOST_LAG}). To lag a covariate, shift its column."
            )
        return self.abundance(int(lag))

    def abundance(self, lag: int) -> int:
        self.longest_lag = max(self.longest_lag, lag)
        return self.made.apply("exp", self.made.name(STATE_NAMES[lag]))

    def take(self, *texts: str) -> str:
        return self.tokens.pop().text if self.tokens[-1].text in texts else ""

    def close(self, bracket: _Token | None) -> None:
        """Pass the end of a bracket, or of the formula."""
        token = self.tokens.pop()
        if token.text == (")" if bracket else ""):
            return
        if bracket and token.kind == "end":
            self.refuse(bracket, "This bracket is never closed. Add a closing one.")
        problems = {
            ")": "This bracket was never opened. Remove it, or add an opening one.",
            ",": "A comma only separates a function's arguments. Write decimals with a point.",
        }
        self.refuse(token, problems.get(token.text, "An operator is missing. To multiply, write *."))

    def refuse(self, token: _Token, problem: str) -> NoReturn:
        marked = printable(f"{self.text[: token.place]}▶{self.text[token.place :]}")
        raise InputError(f"Cannot read the formula at character {token.place + 1}: {marked} . {problem}")
