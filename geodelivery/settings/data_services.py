"""The open data services that a project can name in place of a file."""

import os
from typing import NamedTuple

from geodelivery.errors import InputError

OSM_CREDIT = "© OpenStreetMap contributors"


class Service(NamedTuple):
    """A server of open data. The environment `variable` replaces its `usual_url`.

    `remedy` says how to do without it, and `terms` what a commercial user must know.
    """

    title: str
    variable: str
    usual_url: str
    credit: str
    remedy: str
    terms: str = ""

    @property
    def is_replaced(self) -> bool:
        return bool(os.environ.get(self.variable))

    @property
    def url(self) -> str:
        url = (os.environ.get(self.variable) or self.usual_url).strip().rstrip("/")
        if not url.lower().startswith(("http://", "https://")):
            raise InputError(f"{self.variable} is '{url}', but must begin with https:// or http://.")
        return url


_AN_EXTRACT = "give an .osm.pbf extract as data.roads"
_OF_OPEN_METEO = "Weather data by Open-Meteo.com (CC BY 4.0)"
_NOT_COMMERCIAL = "Its free service is not for commercial use. With a paid plan, set GEODELIVERY_OPEN_METEO_KEY."

NOMINATIM = Service(
    "Nominatim",
    "GEODELIVERY_NOMINATIM_URL",
    "https://nominatim.openstreetmap.org",
    OSM_CREDIT,
    "give data.area as a file or as [west, south, east, north]",
    "Its public server discourages commercial use, and is asked only for the place's name.",
)
GEOFABRIK = Service("Geofabrik", "GEODELIVERY_GEOFABRIK_URL", "https://download.geofabrik.de", OSM_CREDIT, _AN_EXTRACT)
OVERPASS = Service(
    "Overpass",
    "GEODELIVERY_OVERPASS_URL",
    "https://overpass-api.de/api",
    OSM_CREDIT,
    _AN_EXTRACT,
    "Its public server is not meant for commercial use.",
)
COPERNICUS = Service(
    "Copernicus DEM",
    "GEODELIVERY_COPERNICUS_URL",
    "https://copernicus-dem-30m.s3.amazonaws.com",
    # The licence prescribes these words.
    "produced using Copernicus WorldDEM-30 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH 2014-2018 "
    "provided under COPERNICUS by the European Union and ESA; all rights reserved",
    "give a file as data.terrain",
)
COPERNICUS_90 = COPERNICUS._replace(
    title="Copernicus DEM at 90 m",
    variable="GEODELIVERY_COPERNICUS_90_URL",
    usual_url="https://copernicus-dem-90m.s3.amazonaws.com",
    credit=COPERNICUS.credit.replace("-30", "-90"),
)
GHSL = Service(
    "GHS-POP",
    "GEODELIVERY_GHSL_URL",
    "https://jeodpp.jrc.ec.europa.eu/ftp/jrc-opendata/GHSL",
    "GHS-POP R2023A for 2025, European Commission, Joint Research Centre (CC BY 4.0)",
    "give a file as data.population",
)
ECMWF = Service(
    "ECMWF",
    "GEODELIVERY_ECMWF_URL",
    "https://data.ecmwf.int/forecasts",
    "ECMWF open data, www.ecmwf.int (CC BY 4.0)",
    "give a file as data.weather",
)
OPEN_METEO = Service(
    "Open-Meteo's forecast",
    "GEODELIVERY_OPEN_METEO_URL",
    "https://ensemble-api.open-meteo.com",
    _OF_OPEN_METEO,
    'set weather = "ecmwf", or give a file as data.weather',
    _NOT_COMMERCIAL,
)
OPEN_METEO_ARCHIVE = Service(
    "Open-Meteo's archive",
    "GEODELIVERY_OPEN_METEO_ARCHIVE_URL",
    "https://archive-api.open-meteo.com",
    f"{_OF_OPEN_METEO}, from ERA5 of the Copernicus Climate Change Service",
    "give a file as data.history",
    _NOT_COMMERCIAL,
)

_OSM = {"osm": GEOFABRIK._replace(title="OpenStreetMap")}
DOWNLOADS = {
    **dict.fromkeys(("roads", "zones", "obstacles", "candidates"), _OSM),
    "terrain": {"copernicus": COPERNICUS},
    "population": {"ghsl": GHSL},
    "weather": {"ecmwf": ECMWF, "open-meteo": OPEN_METEO},
    "history": {"open-meteo": OPEN_METEO_ARCHIVE},
}
"""For each kind of data, the words that stand for a download. `init` writes the first."""
