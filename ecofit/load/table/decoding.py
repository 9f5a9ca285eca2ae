"""Text in any usual encoding, with any line ends, as UTF-8 with line feeds."""

from __future__ import annotations

import codecs
import re

from ecofit.errors import InputError
from ecofit.load.table.options import option

# UTF-32 comes first because its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_OTHER_FORMATS = {
    rb"%PDF": "a PDF document",
    rb"(?i)\s*<(\?xml|!doctype|html|table)": "a web page or XML",
    rb'\s*(\{\s*"|\[\s*[{\[])': "JSON",
    rb"\{\\rtf": "rich text",
    rb"version https://git-lfs": "a Git LFS pointer",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]")
_UTF8_LETTER = re.compile(rb"[\xc3-\xc5\xce-\xd1][\x80-\xbf]|\xe2\x80[\x80-\xbf]")


def as_utf8(content: bytes, encoding: str | None) -> bytes:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_utf16(content)
    if encoding is None:
        _refuse_other_formats(content)
    if encoding is not None or not content.isascii():
        # Joining files leaves marks inside.
        content = _recoded(content, encoding).replace(codecs.BOM_UTF8, b"")
    # Fixed-width and DOS exports leave padding.
    content = content.replace(b"\x00", b"").rstrip(b"\x1a")
    if b"\r" in content:
        content = content.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    _refuse_other_formats(content)
    return content


def _unmarked_utf16(content: bytes) -> str | None:
    start = content[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_other_formats(content: bytes) -> None:
    start = content[:4000]
    kind = next((kind for pattern, kind in _OTHER_FORMATS.items() if re.match(pattern, start)), None)
    if kind or len(_CONTROL.findall(start)) > len(start) / 50:
        raise InputError(
            f"The file is {kind or 'in an unknown format'}, not a table. Save it as CSV, Excel, Parquet or R data."
        )


def _recoded(content: bytes, encoding: str | None) -> bytes:
    try:
        return content.decode(encoding or "utf-8").encode()
    except UnicodeDecodeError as error:
        position = error.start
    if encoding is None and _could_be_western(content):
        try:
            return content.decode("cp1252").encode()
        except UnicodeDecodeError as error:
            position = error.start
    before = content[:position].decode(encoding or "latin-1", errors="replace")
    line = max(before.count("\n"), before.count("\r")) + 1
    raise InputError(
        f"Line {line} is not valid {encoding or 'UTF-8, and the file does not look like Windows-1252'}. "
        f"Name the encoding with {option('encoding', 'NAME')}, such as cp1252, cp1251, mac-roman, gbk or "
        "cp932, or save the file as UTF-8."
    )


def _could_be_western(content: bytes) -> bool:
    """Accents come singly or in pairs. Longer runs are another script, and UTF-8 letters a mixed file."""
    first = re.search(rb"[\x80-\xff]", content)
    sample = content[first.start() if first else 0 :][: 1 << 20]
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    return sum(run for run in runs if run > 2) <= 0.3 * sum(runs) and not _UTF8_LETTER.search(sample)
