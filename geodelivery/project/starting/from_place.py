"""What a first project for a place has beside the user's own files: downloads, a day, and a depot to start from."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import shapely

from geodelivery.errors import InputError
from geodelivery.geo.transforms import WGS84
from geodelivery.model.map_inputs import Bounds
from geodelivery.read.area import read_area
from geodelivery.read.crs import GEOD
from geodelivery.read.input_source import Source
from geodelivery.read.online import population, terrain, transfer
from geodelivery.read.online.open_meteo import HISTORY_YEARS, with_its_terms
from geodelivery.read.online.place_boundary import find_boundary
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.osm.non_road_features import Topic
from geodelivery.read.osm.opening_hours import zone_at
from geodelivery.settings import data_services
from geodelivery.settings.project_sections import Settings

DOWNLOADED = ("roads", "zones", "obstacles", "terrain", "population", "weather", "history")
_WIDEST_M = 300_000
_AROUND_THE_CENTRE_DEG = 0.03
_AROUND_THE_AREA_DEG = 0.1
"""About as far as the usual drone's flights may stray."""
_STREETS = Topic("The streets", [{"highway": "residential|unclassified|tertiary|secondary|primary"}])
_FORECAST_MB = 175
"""50 members, at 5 steps of 0.7 MB."""


class NewArea(NamedTuple):
    """The area of a first project. `entry` is for `data.area`, and `shape` and `centre` are in degrees."""

    entry: Any
    shape: Any
    centre: tuple[float, float]

    @property
    def settings(self) -> dict[str, str]:
        """Dotted keys, each with its value in TOML."""
        return {
            "start": "08:00:00",
            "timezone": f'"{zone_at(self.centre).key}"',
            "drone.max_gust_ms": "12  # a guess: see your aircraft's manual",
            "air.clear_m": "3  # a guess: see your operating manual",
        }


def new_area(place: str | None, extent: str | None, remarks: list[str]) -> NewArea:
    if place is not None:
        if extent is not None or not place.strip():
            raise InputError('Give one of --place "Oakham, England" and --extent west,south,east,north.')
        _, shape, centre = find_boundary(place, remarks)
        area = NewArea({"place": place}, shape, centre)
    else:
        try:
            box = tuple(map(float, str(extent).split(",")))
        except ValueError:
            raise InputError(f"--extent {extent}: write west,south,east,north in degrees.") from None
        shape = read_area(Source(data=box, name="area"), Settings(), remarks).iloc[0]
        area = NewArea(list(box), shape, shape.centroid.coords[0])
    if (across_m := GEOD.inv(*shape.bounds)[2]) > _WIDEST_M or shape.bounds[2] - shape.bounds[0] > 180:
        raise InputError(
            f"{place or 'The extent'} is {across_m / 1000:,.0f} km across, and the limit is {_WIDEST_M / 1000:g}. "
            "Take a town or a county."
        )
    return area


def first_depot(area: NewArea, roads: Source, remarks: list[str]) -> tuple[float, float]:
    """The point of a street that is nearest to the centre. A depot must lie by a road."""
    centre = shapely.Point(area.centre)
    try:
        streets = OsmOrigin(roads, area.shape).features(_STREETS, centre.buffer(_AROUND_THE_CENTRE_DEG).bounds, remarks)
    except ConnectionError as error:
        remarks.append(f"The map could not be fetched, so the depot may lie off the roads. {error}")
        return area.centre
    open_to_all = [street.shape for street in streets.features if street.tags.get("access", "yes") == "yes"]
    corners = shapely.get_coordinates(open_to_all)
    return tuple(corners[np.hypot(*(corners - area.centre).T).argmin()].tolist()) if len(corners) else area.centre


def downloads_ahead(area: NewArea, roles: Iterable[str]) -> Iterator[str]:
    """What the first plan will fetch, how large that is, and on what terms."""
    box: Bounds = area.shape.buffer(_AROUND_THE_AREA_DEG).bounds
    if "terrain" in roles:
        size = _size(data_services.COPERNICUS, map(terrain.url_of, terrain.tiles_over(box)))
        yield f"The first plan downloads the terrain from {data_services.COPERNICUS.title}: {size}."
    if "population" in roles:
        size = _size(data_services.GHSL, map(population.url_of, population.tiles_over(WGS84, box)))
        yield f"The first plan downloads the population from {data_services.GHSL.title}: {size}."
    if "history" in roles:
        archive = with_its_terms(data_services.OPEN_METEO_ARCHIVE)
        what = f"{HISTORY_YEARS} years of weather from {archive.title}"
        yield f"The first plan downloads {what}: about 2 MB. {archive.terms}".strip()
    if "weather" in roles:
        yield (
            f"Each day's plan downloads {data_services.ECMWF.title}'s forecast of gusts: about {_FORECAST_MB} MB. "
            'With weather = "open-meteo" it is under 1 MB, but not free for commercial use.'
        )


def _size(service: data_services.Service, urls: Iterable[str]) -> str:
    sizes = []
    try:
        for url in urls:
            with suppress(transfer.MissingError), transfer.with_a_copy(True):  # A mere size is not worth a wait.
                sizes.append(transfer.size_of(service, url))
    except ConnectionError:
        return "its size cannot be asked for now"
    tiles = f"{len(sizes)} tile{'s' * (len(sizes) != 1)}"
    return f"{tiles}, {transfer.megabytes(sum(filter(None, sizes)))}" if sizes and all(sizes) else tiles
