"""Roads from Overpass, through osmnx."""

import math
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import osmnx
import platformdirs
import requests
from pyproj import CRS

from geodelivery.model.errors import InputError
from geodelivery.model.geodata import Bounds
from geodelivery.read import osm_tags
from geodelivery.read.crs import WGS84, transformer

RETRY_PAUSES_S = (2.0, 10.0, 30.0)
_BUSY = (429, 502, 503, 504)
_LEAST_MARGIN_M = 2000


class _TryAgainError(Exception):
    pass


def download_graph(xy: np.ndarray, crs: CRS) -> Any:
    """A graph with an edge for each stretch of way, over the points and room for detours around them."""
    road_filter = f'["highway"~"^({"|".join(osm_tags.CLASSES)})$"]'
    for pause_s in (*RETRY_PAUSES_S, None):
        try:
            with _osmnx_settings():
                graph = osmnx.graph_from_bbox(
                    _area(xy, crs), custom_filter=road_filter, simplify=False, retain_all=True, truncate_by_edge=True
                )
            return osmnx.simplify_graph(graph, edge_attrs_differ=["osmid"], remove_rings=False)
        except (_TryAgainError, requests.RequestException) as error:
            if pause_s is None:
                raise ConnectionError(
                    f"Roads could not be downloaded in {len(RETRY_PAUSES_S) + 1} tries: {error}. "
                    "Try later, or give an .osm.pbf extract as data.roads."
                ) from None
            time.sleep(pause_s)
        except ValueError:  # osmnx's way of saying that the reply was empty.
            break
    raise InputError("OpenStreetMap has no roads around the points. Check that longitude and latitude are not swapped.")


def _area(xy: np.ndarray, crs: CRS) -> Bounds:
    """Rounded outwards, so that tomorrow's deliveries in the same town find today's download in the cache."""
    margin = max(_LEAST_MARGIN_M, 0.15 * float(np.ptp(xy, axis=0).max()))
    (left, bottom), (right, top) = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    west, south, east, north = (
        50 * edge for edge in transformer(crs, WGS84).transform_bounds(left, bottom, right, top)
    )
    return math.floor(west) / 50, math.floor(south) / 50, math.ceil(east) / 50, math.ceil(north) / 50


def _vet(response: requests.Response, **_: Any) -> None:
    """Stop a bad reply before osmnx sees it: it would retry for ever, or cache and use a partial one."""
    if response.is_redirect:
        return
    if response.status_code in _BUSY:
        raise _TryAgainError(f"the Overpass server is busy (HTTP {response.status_code})")
    response.raise_for_status()
    if remark := response.json().get("remark"):
        raise _TryAgainError(f"the Overpass server sent a partial reply ({remark})")


@contextmanager
def _osmnx_settings() -> Iterator[None]:
    """osmnx's settings are global, and the user's own are put back."""
    cache = Path(os.environ.get("GEODELIVERY_CACHE") or platformdirs.user_cache_dir("geodelivery"))
    ours = {
        "overpass_url": os.environ.get("GEODELIVERY_OVERPASS_URL", osmnx.settings.overpass_url),
        "overpass_rate_limit": False,
        "doh_url_template": None,
        "use_cache": True,
        "cache_folder": cache / "osm",
        "all_oneway": True,
        "useful_tags_way": list(osm_tags.KEYS),
        "requests_kwargs": osmnx.settings.requests_kwargs | {"hooks": {"response": _vet}},
    }
    theirs = {name: getattr(osmnx.settings, name) for name in ours}
    vars(osmnx.settings).update(ours)
    try:
        yield
    finally:
        vars(osmnx.settings).update(theirs)
