"""Flags: what a reader of a result must not trust."""

from __future__ import annotations

from collections.abc import Iterable


class Flag(str):
    """A short, stable code such as ``"no_equilibrium"``, with a sentence in ``message``.

    It is a string, so ``"no_equilibrium" in fit.flags`` works.
    """

    message: str

    def __new__(cls, code: str, message: str = "") -> Flag:
        flag = super().__new__(cls, code)
        flag.message = message
        return flag


def join_flags(flags: Iterable[str]) -> str:
    """The form that flags take in one cell of a table."""
    return ";".join(flags)
