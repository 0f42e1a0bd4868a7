"""Text in a print layout."""

from __future__ import annotations

import re
from typing import Any

from qgis.core import QgsTextFormat
from qgis.PyQt.QtGui import QFont


def as_literal(text: str) -> str:
    """Text that a layout shows as it is. It would run what stands between [% and %], and fill in $CURRENT_DATE."""
    return re.sub(r"\[(?=%)|\$(?=CURRENT_DATE)", lambda found: f"[%'{found[0]}'%]", text)


def _font(size_pt: float, is_bold: bool) -> Any:
    font = QFont()
    font.setPointSizeF(size_pt)
    font.setBold(is_bold)
    return font


def text_format(size_pt: float, *, is_bold: bool = False) -> Any:
    return QgsTextFormat.fromQFont(_font(size_pt, is_bold))


def set_text_size(item: Any, size_pt: float, *, is_bold: bool = False) -> None:
    """Set the size of a label or a legend's style, which in QGIS 3.22 take only a font."""
    if hasattr(item, "setTextFormat"):
        item.setTextFormat(text_format(size_pt, is_bold=is_bold))
    else:
        item.setFont(_font(size_pt, is_bold))
