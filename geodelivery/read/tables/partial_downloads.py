"""Signs that a web service sent only part of its features."""

from typing import Any

from geodelivery.errors import WARNING

_TOTALS = ("totalCount", "numberMatched", "totalFeatures")


def note_if_cut_off(document: Any, count: int, label: str, notes: list[str]) -> None:
    """Note that a server sent only part of its features.

    ArcGIS's mark is removed too, since GDAL would ask the network for the rest.
    """
    if not isinstance(document, dict):
        return
    holders = [part for part in (document, document.get("properties")) if isinstance(part, dict)]
    marks = [holder.pop("exceededTransferLimit", False) for holder in holders]
    totals = [document[key] for key in _TOTALS if isinstance(document.get(key), int)]
    if any(marks) or max(totals, default=0) > count:
        notes.append(
            f"{WARNING}{label} is cut off at the server's transfer limit: it holds only {count} features of more. "
            "Download the rest, or a smaller area."
        )
