"""The one place where a user's file is decoded, and where text is fitted to a terminal's encoding."""

from __future__ import annotations

import codecs
import io
import os
import re
import sys
import unicodedata
from pathlib import Path

from lctl.errors import InputError

MAX_BYTES = 4 * 2**20

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet (xlsx, ods) or zip archive: export it as CSV or plain text",
    b"\xd0\xcf\x11\xe0": "an Excel or Word file (xls, doc): export it as CSV or plain text",
    b"\x1f\x8b": "compressed: unpack it with gunzip",
    b"%PDF-": "a PDF: copy its contents into a plain text file",
    b"{\\rtf": "rich text: save it as plain text",
}
# CR CR LF is what a CRLF file becomes when it is written again in text mode on Windows.
_LINE_END = re.compile("\r\r\n|\r\n|[\r\x85\u2028\u2029]")
_CONTROL = re.compile("[\x00-\x08\x0e-\x1f]")
_IN_ASCII = {"²": "^2", "³": "^3", "√": "sqrt ", "±": "+-", "×": "x", "·": "*", "…": "...", "∞": "inf"}
_IN_ASCII |= {"≤": "<=", "≥": ">=", "≈": "~", "→": "->", "λ": "lambda", **dict.fromkeys("−–—", "-")}


def tolerate_any_encoding() -> None:
    """Makes standard output and error spell out what their encoding lacks: g²N as g^2N, σ as sigma."""
    codecs.register_error("lctl", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="lctl")


def _spelt_out(problem: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(problem, UnicodeEncodeError)
    character, end = problem.object[problem.start], problem.start + 1
    if "\udc80" <= character <= "\udcff":  # A byte of a file name that was never decoded.
        return os.fsencode(character), end
    spelling = character.encode("ascii", "backslashreplace").decode()
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
        spelling = greek[2].lower() if greek[1] == "SMALL" else greek[2].title()
    return _IN_ASCII.get(character, spelling), end


def read_text(path: Path, *, fallback: str | None = None) -> str:
    """The text of a UTF-8, UTF-16 or UTF-32 file, without byte-order marks and with `\\n` line ends.

    A file does not say which legacy code page it is in, so one is refused unless the caller names a
    `fallback`. That is safe only where a wrongly decoded letter cannot change the result.
    """
    data = _read_bytes(path)
    for signature, what in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"{path} is {what}")
    encoding = _wide_or_marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as problem:
        if encoding:
            raise InputError(
                f"{path} starts as {encoding.upper()} but is damaged at byte {problem.start}: "
                "save it again as UTF-8"
            ) from None
        text = data.decode(fallback or "latin-1", errors="replace")
        if fallback is None and not _CONTROL.search(text):
            line = len(data[: problem.start + 1].splitlines())
            raise InputError(
                f"{path}, line {line}: byte 0x{data[problem.start]:02X} is not UTF-8: save the file as UTF-8"
            ) from None
    # Joined files carry marks in the middle, and DOS tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if _CONTROL.search(text):
        raise InputError(f"{path} holds binary data: give a plain text file, saved as UTF-8")
    return _LINE_END.sub("\n", text)


def _read_bytes(path: Path) -> bytes:
    if os.path.isdir(path):
        raise InputError(f"{path} is a folder: name a file")
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        where = "" if path.is_absolute() else f" in {Path.cwd()}"
        raise InputError(f"{path} does not exist{where}: check the path") from None
    except OSError as problem:
        raise InputError(f"{path} cannot be read: {problem.strerror}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is larger than {MAX_BYTES >> 20} MiB: check that it is the right file")
    return data


def _wide_or_marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, mostly-ASCII text shows its width and byte order by where its zero bytes fall.
    zeros = tuple(2 * data[start::4].count(0) > len(data[start::4]) for start in range(4))
    patterns: dict[tuple[bool, ...], str] = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }
    return patterns.get(zeros)
