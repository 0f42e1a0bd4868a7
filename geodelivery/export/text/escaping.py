"""Users' text, made harmless for the places that it is written to."""

import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(value: Any) -> str:
    """Text without the control characters that XML cannot hold. The XML writer escapes the rest."""
    return _NOT_IN_XML.sub("\ufffd", str(value))


def cell_text(value: Any) -> str:
    """A table's cell as it was typed: empty for a null, and a whole number without its point."""
    if value is None or pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def sheet_cell(value: Any) -> Any:
    """A value that is safe in a spreadsheet's cell.

    A spreadsheet would run text that starts like a formula. An apostrophe keeps it text.
    """
    return (
        f"'{value}"
        if isinstance(value, str) and re.match(r"[\t\r]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]", value)
        else value
    )


def file_names(names: Iterable[str]) -> dict[str, str]:
    """For each name, a part of a file name that is safe on any system and unique in any letter case."""
    found: dict[str, str] = {}
    for name in dict.fromkeys(names):
        safe = stem = re.sub(r"[^\w-]+", "_", name)[:40].strip("_") or "unnamed"
        taken = {other.casefold() for other in found.values()}
        for number in range(2, len(found) + 2):
            safe = f"{stem}-{number}" if safe.casefold() in taken else safe
        found[name] = safe
    return found
