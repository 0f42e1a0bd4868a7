"""Bytes to text, however they were saved."""

import codecs
import json
import re
from pathlib import Path
from typing import Any

from geodelivery.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _as_western(error: UnicodeError) -> tuple[str, int]:
    """Decode bytes that are no UTF-8 as cp1252.

    A stray byte in UTF-8 text was most likely typed in an editor that saves cp1252.
    """
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("geodelivery-western", _as_western)


def read_text(path: Path, notes: list[str], encoding: str | None = None) -> str:
    """A file's text. A code page leaves no mark, so guessing one adds a note."""
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    known = next((name for mark, name in _MARKS if raw.startswith(mark)), encoding or _unmarked_utf16(raw))
    try:
        text = raw.decode(known or "utf-8")
    except (UnicodeError, LookupError) as error:
        if known:
            raise InputError(f"{path.name}: is not {known} text ({error}). Save it as UTF-8.") from None
        guess = _code_page(raw)
        text = raw.decode(guess, errors="geodelivery-western" if guess == "utf-8" else "replace")
        notes.append(
            f"{path.name} is not UTF-8 and was read as {guess}. If letters look wrong, save it as UTF-8 or give "
            'its code page, as in { path = "...", encoding = "cp1251" }.'
        )
    return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")


def parse_json(text: str, label: str) -> Any:
    try:
        return json.loads(text)
    except ValueError as error:
        raise InputError(f"{label}: is not valid JSON ({error}). Download or save it again.") from None


def _unmarked_utf16(raw: bytes) -> str | None:
    head = raw[:400]
    if head.count(0) * 4 < len(head) or not head:
        return None
    return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"


def _code_page(raw: bytes) -> str:
    """Guess the code page of some bytes.

    Western text has its accents one or two at a time. Whole words of such bytes are another script.
    """
    lenient = raw.decode("utf-8", errors="replace")
    if sum(char > "\x7f" for char in lenient) > 3 * lenient.count("\ufffd"):
        return "utf-8"  # With a stray byte.
    if not re.search(rb"[\x80-\xff]{4}", raw):
        return "cp1252"
    if re.fullmatch(rb"[\x00-\x7f\xa8\xb8\xb9\xc0-\xff]*", raw):
        return "cp1251"
    from charset_normalizer import from_bytes

    best = from_bytes(
        raw, cp_isolation=["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
    ).best()
    return best.encoding if best else "cp1252"
