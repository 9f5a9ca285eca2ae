"""Tables as LaTeX that plain pdflatex compiles."""

from __future__ import annotations

import re
import unicodedata
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ecofit.core.text import printable
from ecofit.errors import EcofitWarning
from ecofit.report.document import Block

_PREAMBLE = r"% Needs \usepackage{array,booktabs,longtable}"
_ROWS_ON_A_PAGE, _WRAPPED_ROWS_ON_A_PAGE = 35, 12
# Digits across a narrow page (the article class) at each size.
_LINE = {r"\small": 74, r"\footnotesize": 81, r"\scriptsize": 86}
# The digits that the gap between columns takes: LaTeX's own, and the narrow one of a wide table.
_GAP, _NARROW_GAP = 2.6, 1.5
# The most that letters take in digits. Any other takes one, or two if it is not ASCII, as a minus sign or ∞ is not.
_WIDTHS = {
    **dict.fromkeys(" ijl.,:;!'[]f-", 0.67),
    **dict.fromkeys("()rst", 0.8),
    **dict.fromkeys("bdhknpquvxy", 1.12),
    **dict.fromkeys("ABCDEFGHJKLNOPQRSTUVXYZw+=<>−±×", 1.56),
    **dict.fromkeys("m%&#@", 1.67),
    **dict.fromkeys("MW", 2.06),
}

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_GREEK = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma sigma tau "
    "upsilon phi chi psi omega"
)
_CAPITALS = "A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P - Sigma T Upsilon Phi X Psi Omega"
_MATHS = {
    **dict(zip(map(chr, range(ord("α"), ord("ω") + 1)), _GREEK.split(), strict=True)),
    **dict(zip(map(chr, range(ord("Α"), ord("Ω") + 1)), _CAPITALS.split(), strict=True)),
    **{"−": "-", "<": "<", ">": ">", "|": "|", "′": "'", "∞": "infty", "±": "pm", "×": "times", "÷": "div"},
    **{"·": "cdot", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx", "∝": "propto", "√": "surd"},
    **{"→": "rightarrow", "⟨": "langle", "⟩": "rangle"},
}
_COMMANDS = {
    **{letter: f"$\\{name}$" if len(name) > 1 else f"${name}$" for letter, name in _MATHS.items()},
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    # Braces keep these from being read as an option of the line's end, or as half of a ligature.
    **{letter: f"{{{letter}}}" for letter in "[]*`"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", '"': r'\texttt{"}'},
    **{"–": "{--}", "—": "{---}", "‘": "{`}", "’": "'", "“": "{``}", "”": "''", "⁄": "/", "°": r"$^\circ$"},
    **{"ß": r"{\ss}", "æ": r"{\ae}", "Æ": r"{\AE}", "œ": r"{\oe}", "Œ": r"{\OE}"},
    **{"ø": r"{\o}", "Ø": r"{\O}", "ł": r"{\l}", "Ł": r"{\L}", "ı": r"{\i}"},
}


def render_latex(tables: Sequence[Block]) -> str:
    text = "\n\n".join([_PREAMBLE, *map(_table, tables)]) + "\n"
    if unknown := sorted({letter for letter in text if not letter.isascii()}):
        warnings.warn(
            f"pdflatex may not know some letters in your labels ({' '.join(unknown[:8])}), which were kept as they "
            "are. Compile with lualatex or xelatex and a font that has them, or use other labels.",
            EcofitWarning,
            stacklevel=4,
        )
    return text


def escape(text: object) -> str:
    """Text that LaTeX sets as it is."""
    letters = unicodedata.normalize("NFC", printable(text))
    return "{}".join("".join(map(_letter, part)) for part in re.split("(?<=-)(?=-)", letters))


def _letter(letter: str) -> str:
    if letter in _COMMANDS or letter.isascii():
        return _COMMANDS.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if marks and base.isascii() and set(marks) <= _ACCENTS.keys():
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    plain = unicodedata.normalize("NFKC", letter)
    if plain == letter:
        return letter
    kind = unicodedata.decomposition(letter).split()[0]
    command = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}.get(kind, "")
    return f"{command}{{{''.join(map(_letter, plain))}}}"


def _table(block: Block) -> str:
    """One too wide for a page is cut into parts, each of which begins with the first column."""
    shown, numeric = block.cells()
    cells = np.array([shown.columns, *shown.to_numpy()], dtype=object)
    whole = np.array([max(map(_width, column)) for column in cells.T])
    words = [" ".join(column).replace("-", "- ").split() for column in cells.T]
    least = np.array([max(map(_width, column), default=0) for column in words]) + _NARROW_GAP
    for count in range(1, max(len(least), 2)):
        parts = [[0, *part] for part in np.array_split(np.arange(1, len(least)), count)]
        if all(least[part].sum() <= _LINE[r"\scriptsize"] for part in parts):
            break
    later = [(f"{block.name}-{n}", f"Continued, part {n} of {count}.") for n in range(2, count + 1)]
    return "\n\n".join(
        _part(name, caption, cells[:, part], *_columns(whole[part], least[part], np.take(numeric, part)))
        for (name, caption), part in zip([(block.name, block.text), *later], parts, strict=True)
    )


def _width(text: str) -> float:
    return sum(_WIDTHS.get(letter, 1 if letter.isascii() else 2) for letter in text)


def _part(name: str, words: str, rows: NDArray[np.object_], style: str, columns: str) -> str:
    heading, *body = (" & ".join(map(escape, row)) + r" \\" for row in rows)
    caption = f"\\caption{{{escape(words)}}}\\label{{tab:{name}}}"
    top = [r"\toprule", heading, r"\midrule"]
    if len(body) <= (_WRAPPED_ROWS_ON_A_PAGE if "p{" in columns else _ROWS_ON_A_PAGE):
        opening = [r"\begin{table}[htbp]", caption, r"\smallskip\centering" + style]
        opening += [f"\\begin{{tabular}}{{{columns}}}", *top]
        closing = [r"\end{tabular}", r"\end{table}"]
    else:
        opening = ["{" + style, f"\\begin{{longtable}}{{{columns}}}", caption + r" \\"]
        opening += [*top, r"\endfirsthead", *top, r"\endhead"]
        closing = [r"\end{longtable}}"]
    return "\n".join([*opening, *body, r"\bottomrule", *closing])


def _columns(whole: NDArray[Any], least: NDArray[Any], numeric: NDArray[np.bool_]) -> tuple[str, str]:
    """The size of type, and the columns. Cells wrap if the table would be wider than the page."""
    if (whole + _GAP).sum() <= _LINE[r"\small"]:
        return r"\small", "".join("r" if right else "l" for right in numeric)
    wanted = np.sqrt(np.maximum(whole + _NARROW_GAP - least, 0))
    size = r"\footnotesize" if least.sum() <= 0.85 * _LINE[r"\footnotesize"] else r"\scriptsize"
    widths = least + max(_LINE[size] - least.sum(), 0) * wanted / (wanted.sum() or 1)
    # A word too long for any page sticks out, rather than print one cell over the next.
    shares = np.floor(1000 * widths / _LINE[size]) / 1000
    return size + r"\setlength{\tabcolsep}{3pt}", "%\n".join(
        f">{{\\ragged{'left' if right else 'right'}\\arraybackslash}}p{{\\dimexpr{share}\\linewidth-6pt}}"
        for share, right in zip(shares, numeric, strict=True)
    )
