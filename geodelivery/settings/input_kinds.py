"""The kinds of data that a project can name, and the columns that are read from each."""

from typing import NamedTuple

from geodelivery.settings.address_columns import PARTS
from geodelivery.settings.truck import Truck

OPTIONS_OF_LAYERS = ("layer", "columns", "ignore", "encoding")
OPTIONS_OF_RASTERS = ("variable", "band", "level")


class Role(NamedTuple):
    """A kind of data that a project can name.

    `takes` lists what fits, the usual first: point, line, polygon, table or raster.

    Forms keep `common` roles in view. `words` is a pattern that suggests the role in a lower-case name of a layer.
    """

    description: str
    takes: tuple[str, ...]
    columns: tuple[str, ...] = ()
    several: bool = False
    common: bool = False
    own_options: tuple[str, ...] = ()
    words: str = ""

    @property
    def options(self) -> tuple[str, ...]:
        """The options that a source of this role may have beside its path."""
        of_layers = OPTIONS_OF_LAYERS if self.takes != ("raster",) else ("layer",)
        of_rasters = OPTIONS_OF_RASTERS if "raster" in self.takes else ()
        return of_layers + of_rasters + self.own_options


_SIDES = ("length_cm", "width_cm", "height_cm")
_ORDER_COLUMNS = ("signature", "ordered", "premium", "customer", "warehouse")
OF_ANALYSES = ("date", "demand")
"""Only `year` reads the first, and only `locate` the second."""
_FOR_TRUCKS = ("priority", "penalty", "pickup_kg", "volume_m3", "needs")
_OF_A_START = ("id", "lon", "lat", "x", "y", "window", "earliest", "latest", "service_s", *PARTS)
_OF_SHIPMENTS = (*(f"from_{name}" for name in _OF_A_START), "to_id", "max_ride_min")
_TRUCK_KEYS = tuple(name for name in Truck.model_fields if name != "count")
_DRONE_COLUMNS = ("carriers", "payload_kg", "range_km", "endurance_min", "speed_ms", "reserve", "charge_min", *_SIDES)
_SPEED_COLUMNS = ("from", "to", "id", "osmid", "direction", "speed_kmh", "mean_kmh", "sd_kmh")
_OTHER_NAMES = {
    "id": ("ref", "name", "order_id", "order_no", "order_number", "order", "parcel", "number", "no", "code"),
    "kind": ("type",),
}

FORBIDDING_WORDS = "restrict|prohibit|closed|fly|danger"

ROLES = {
    "roads": Role(
        'A line layer, an OSM extract, GraphML, or "osm" to download what the points need.',
        ("line",),
        ("length_m", "speed_kmh", "speed_sd_kmh", "oneway", "highway", "maxspeed", "id", "from", "to", "name"),
        common=True,
        words="(?<![a-z])(road|street)",
    ),
    "sites": Role(
        "Depots, remote depots and hubs.",
        ("point", "polygon"),
        ("id", "kind", "launch", "drones", "cost_per_day", *PARTS),
        common=True,
        words="(?<![a-z])(site|depot|hub|warehouse)",
    ),
    "deliveries": Role(
        "The parcels, one a row, each with a position or an address.",
        ("point", "polygon"),
        (
            "id",
            "weight_kg",
            "launch",
            "serve_by",
            "service_s",
            "window",
            "earliest",
            "latest",
            *_FOR_TRUCKS,
            *_SIDES,
            *_ORDER_COLUMNS,
            *_OF_SHIPMENTS,
            *OF_ANALYSES,
            *PARTS,
        ),
        common=True,
        words="deliver|(?<!b)order|parcel|address|building|customer",
    ),
    "trucks": Role(
        "Trucks that differ, one a row: each with its own depot, hours, skills and any key of [truck].",
        ("table",),
        ("id", "count", "depot", "end", "earliest", "latest", "window", "skills", *_TRUCK_KEYS),
        common=True,
        words=r"\b(trucks|vans|lorries|vehicles|fleet)\b",
    ),
    "zones": Role(
        'Restricted zones: any vector layer, ED-269, ED-318, OpenAir, openAIP or KML. "osm" gives a sketch.',
        ("polygon", "line", "point"),
        ("name", "id", "radius_m", "floor_m"),
        several=True,
        common=True,
        words=f"{FORBIDDING_WORDS}|zone|airspace",
    ),
    "weather": Role(
        'The probability of bad weather, or an ensemble: GeoTIFF, GRIB or NetCDF. Or "ecmwf" or "open-meteo".',
        ("raster",),
        several=True,
        common=True,
        own_options=("limit", "bad", "units", "bands", "accumulated"),
        words="prob|gust|risk|weather",
    ),
    "wind": Role(
        "The u and v components of the wind, in one raster or two.",
        ("raster",),
        several=True,
        own_options=("component", "axes", "bands"),
    ),
    "terrain": Role(
        'Ground height above the sea, in one or several tiles. "copernicus" downloads it.',
        ("raster",),
        several=True,
        own_options=("units",),
    ),
    "cost": Role(
        "Extra cost of flying over a place: rasters, or shapes with a weight. A negative weight prefers the place.",
        ("raster", "polygon", "line", "point"),
        ("weight", "radius_m", "class"),
        several=True,
        own_options=("weight", "radius_m", "fade_m", "classes", "missing", "total"),
    ),
    "population": Role(
        'People, as counts in cells or in polygons, for the ground risk of each flight. "ghsl" downloads them.',
        ("raster", "polygon"),
        ("population", "id"),
        own_options=("weight",),
    ),
    "obstacles": Role(
        'Masts, wires and tall buildings: a layer with height_m, a surface model, or "osm" for those on the map.',
        ("point", "line", "polygon", "raster"),
        ("height_m", "radius_m", "name", "id"),
        several=True,
        own_options=("units", "above"),
        words="obstacle",
    ),
    "addresses": Role(
        "Your own positions of customers, addresses or postcodes. They come before the map's.",
        ("point", "polygon"),
        ("customer", *PARTS),
        several=True,
        words="postcodes|address.?book|gazetteer|kept.addresses",
    ),
    "area": Role(
        "What an analysis covers, and where addresses are sought: polygons, [west, south, east, north], or a place.",
        ("polygon",),
        own_options=("place",),
        words="^((study )?area|area of interest|aoi)$",
    ),
    "candidates": Role(
        'For locate: the places at which a base could go, or "osm" for the car parks and the like on the map.',
        ("point", "polygon"),
        ("id", "launch", "drones", "cost_per_day", *PARTS),
        words="candidate",
    ),
    "history": Role(
        'Past weather by the hour: a table, NetCDF or GRIB. "open-meteo" downloads it.',
        ("table", "raster"),
        ("time", "wind_ms", "gust_ms", "rain_mm", "temp_c", "wind_from_deg"),
        several=True,
        own_options=("accumulated",),
        words="history|hourly",
    ),
    "districts": Role("For exposure: the areas for which people are counted.", ("polygon",), ("name",)),
    "highways": Role("For dispatch: the air highways.", ("line",), ("name",)),
    "travel": Role(
        "Your own driving times and distances between places. They replace those of the roads, which become optional.",
        ("table",),
        ("from_id", "to_id", "time_s", "length_m"),
    ),
    "fleet": Role(
        "For dispatch: the drones of each warehouse.",
        ("table",),
        ("warehouse", "id", "type", "count", "reserved", *_DRONE_COLUMNS),
    ),
    "speeds": Role(
        "For robust planning: observed speeds on road links, or their means and spreads.", ("table",), _SPEED_COLUMNS
    ),
    "scenarios": Role("For robust planning: your own traffic scenarios.", ("table",), (*_SPEED_COLUMNS, "scenario")),
}


def other_names(role: str) -> dict[str, tuple[str, ...]]:
    """Headers that may stand for a role's columns, the likeliest first. They are too vague to be read unasked."""
    if role not in ("sites", "deliveries", "trucks"):
        return {}
    return {name: others for name, others in _OTHER_NAMES.items() if name in ROLES[role].columns}
