"""GDAL reads a user's files, and nothing that they point to on the web."""

import json
import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from geodelivery.errors import InputError

NO_WEB = {
    # No request can pass a proxy of a kind that does not exist. This holds for every driver and for nested files.
    "GDAL_HTTP_PROXY": "none://web-addresses-are-not-followed",
    "GDAL_HTTPS_PROXY": "none://web-addresses-are-not-followed",
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
}
"""GDAL's options for reading. pyogrio and rasterio each have their own GDAL."""

_REMOTE = re.compile(
    r"(?<!vrt)://|/vsi(curl|s3|gs|az|adls|oss|swift|(web)?hdfs)|^(pg|mysql|mssql|odbc|oci|mongodb\w*|wfs|wms|es):", re.I
)
_SOURCE_TAGS = ("sourcefilename", "sourcedataset", "srcdatasource")
_ENVIRONMENT = threading.RLock()


@contextmanager
def without_proxy_exceptions() -> Iterator[None]:
    """Unset the exceptions to the proxy for a while.

    curl would go round the proxy of `NO_WEB` for the hosts that these variables name.
    """
    with _ENVIRONMENT:
        kept = {name: os.environ.pop(name) for name in ("no_proxy", "NO_PROXY") if name in os.environ}
        try:
            yield
        finally:
            os.environ.update(kept)


def refuse_remote_sources(path: Path, label: str, seen: frozenset[Path] = frozenset()) -> None:
    """Name the address in a VRT, at any depth. GDAL would only say that it cannot open it."""
    if not path.is_file() or path.resolve() in seen:
        return
    with path.open("rb") as file:
        if not re.search(rb"<(VRTDataset|OGRVRTDataSource)", file.read(4096), re.I):
            return
    try:
        elements = list(ElementTree.parse(path).iter())
    except (ElementTree.ParseError, LookupError, ValueError) as error:
        raise InputError(f"{label}: is not a whole VRT file ({error}). Build it again.") from None
    for name in ((element.text or "").strip() for element in elements if element.tag.lower() in _SOURCE_TAGS):
        if _REMOTE.search(name):
            raise InputError(
                f"{label}: takes its data from '{name}', and addresses within a file are not followed. "
                "Download the data, and give that file."
            )
        refuse_remote_sources(path.parent / name, label, seen | {path.resolve()})


def stated_crs(document: Any, label: str, given: str | None) -> str | None:
    """The CRS that a GeoJSON document names, or else the `given` one. Of a link, only the code in it is read."""
    member = document.get("crs") if isinstance(document, dict) else None
    if not isinstance(member, dict) or not isinstance(fields := member.get("properties"), dict):
        return given
    name = str(next((fields[key] for key in ("name", "urn", "href", "url", "code") if fields.get(key)), ""))
    if name.isdigit():
        return f"EPSG:{name}"
    if "://" not in name and not {"href", "url"} & set(fields):
        return name or given
    if code := re.search(r"(epsg|esri)\W+(?:0/|xml\W)?(\d{4,6})|crs84", name, re.I):
        return f"{code[1].upper()}:{code[2]}" if code[1] else "EPSG:4326"
    if given is None:
        raise InputError(
            f"{label}: its CRS is a link to {json.dumps(name)}, which is not followed. "
            'State the CRS beside its path, as in crs = "EPSG:27700".'
        )
    return given
