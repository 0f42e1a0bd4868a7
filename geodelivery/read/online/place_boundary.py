"""The boundary of a place, by its name."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import shapely

from geodelivery.errors import InputError
from geodelivery.read.airspace.shapes_and_heights import circle
from geodelivery.read.online import cache, transfer
from geodelivery.settings.data_services import NOMINATIM

_AROUND_A_POINT_M = 5000
_SETTINGS = threading.Lock()


class Boundary(NamedTuple):
    """The boundary of a place, in longitude and latitude.

    `name` is the full one, and `centre` is where the place has its label.
    """

    name: str
    shape: Any
    centre: tuple[float, float]


def find_boundary(place: str, notes: list[str]) -> Boundary:
    """The best match for a name. It is kept for good, so that a project's area does not change by itself."""
    path = cache.path_for("places", f"{NOMINATIM.url} {place.strip().casefold()}", ".json")
    file = cache.kept_json(path, lambda: transfer.retried(NOMINATIM, lambda: _search(place)), notes)
    found = file.as_json()
    name, centre, shape = found["name"], tuple(found["centre"]), shapely.geometry.shape(found["shape"])
    cache.note_download(NOMINATIM, f"The area, {name}", [file], notes)
    if not shape.area:
        notes.append(f"{name} has no boundary on the map, so the area is {_AROUND_A_POINT_M / 1000:g} km around it.")
        shape = circle(centre, _AROUND_A_POINT_M)
    return Boundary(name, shapely.make_valid(shape), centre)


def _search(place: str) -> dict[str, Any]:
    import osmnx

    transfer.report(f"Looking up {place}")
    try:
        with _our_settings(osmnx.settings):
            row = osmnx.geocode_to_gdf(place, which_result=1).iloc[0]
        return {
            "name": row["display_name"],
            "centre": [row["lon"], row["lat"]],
            "shape": row.geometry.__geo_interface__,
        }
    except (ValueError, KeyError, TypeError) as error:
        if "0 results" in str(error):
            raise InputError(
                f"No place called '{place}' is known. Check it, and add its country, as in \"Oakham, England\"."
            ) from None
        raise transfer.BadReplyError("the reply is cut off, or is not of that service") from None


@contextmanager
def _our_settings(settings: Any) -> Iterator[None]:
    """Run osmnx with our settings for a while.

    osmnx's settings hold for the whole process, so the user's own are put back.

    It would retry HTTP 429 for ever, and keep a cache in the working folder. The hook raises before it sees a failure.
    """
    ours = {
        "nominatim_url": NOMINATIM.url,
        "use_cache": False,
        "http_user_agent": transfer.USER_AGENT,
        "http_referer": transfer.USER_AGENT,
        "requests_timeout": transfer.TIMEOUTS_S,
        "requests_kwargs": {"hooks": {"response": lambda reply, **_: reply.raise_for_status()}},
    }
    with _SETTINGS:
        before = {name: getattr(settings, name) for name in ours}
        vars(settings).update(ours)
        try:
            yield
        finally:
            vars(settings).update(before)
