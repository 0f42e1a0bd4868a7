"""Ask the geocoding server that the user has named. No other code sends an address anywhere."""

import json
import time
from collections.abc import Iterator
from typing import Any
from urllib.parse import urlsplit

from geopy.adapters import BaseSyncAdapter
from geopy.geocoders import Nominatim, Photon

from geodelivery.model.map_inputs import Bounds
from geodelivery.read.addresses.gazetteer import Entry
from geodelivery.read.online import cache, transfer
from geodelivery.settings.data_services import NOMINATIM, OSM_CREDIT, Service
from geodelivery.settings.project_sections import Geocoder

_RESULTS = 5
_KEPT_DAYS = 180
_OF_TOWNS = ("city", "town", "village", "hamlet", "suburb", "municipality", "district", "locality", "city_district")
_OF_REGIONS = ("county", "state", "state_district", "region", "country")
_HOUSE_RANK, _STREET_RANK = 30, 26
"""Nominatim's `place_rank`."""
_PUBLIC = (urlsplit(NOMINATIM.usual_url).hostname, "photon.komoot.io")


class Server:
    """A geocoding server.

    Its replies are judged by the same rules as the map, since a server's best match may be another house.
    """

    def __init__(self, named: Geocoder, notes: list[str]) -> None:
        url = urlsplit(str(named.url))
        self.name, self.notes, self.files = str(url.hostname), notes, list[cache.Kept]()
        self.service = Service(self.name, "geocoder.url", str(named.url), OSM_CREDIT, "remove geocoder.url")
        self.pause_s, self.asked_at = 1 / named.per_second, -float("inf")
        if url.hostname in _PUBLIC:
            self.pause_s = max(self.pause_s, 1.0)
            notes.append(f"{self.name} is a public server. Its terms rule out personal data and regular or heavy use.")
        self.is_photon = named.service == "photon"
        self.client = (Photon if self.is_photon else Nominatim)(
            domain=url.netloc + url.path.rstrip("/").removesuffix("/api" if self.is_photon else "/search"),
            scheme=url.scheme,
            user_agent=transfer.USER_AGENT,
            adapter_factory=lambda **options: _Adapter(self, **options),
        )

    def search(self, address: str, box: Bounds | None) -> tuple[list[Entry], list[str]]:
        """What it finds within a box in degrees, and the regions that it names."""
        corners = box and [(box[1], box[0]), (box[3], box[2])]
        options = (
            {"bbox": corners} if self.is_photon else {"viewbox": corners, "bounded": bool(box), "addressdetails": True}
        )
        found = self.client.geocode(address, exactly_one=False, limit=_RESULTS, **options) or []
        about = [(place, place.raw.get("properties" if self.is_photon else "address") or {}) for place in found]
        entries = [entry for place, parts in about for entry in self._entries(place, parts)]
        return entries, [str(parts[key]) for _, parts in about for key in _OF_REGIONS if key in parts]

    def _entries(self, found: Any, parts: dict[str, Any]) -> Iterator[Entry]:
        if self.is_photon:
            is_house, is_street = parts.get("type") == "house", parts.get("type") == "street"
            street, number, name = parts.get("street"), parts.get("housenumber"), parts.get("name")
            street = name if is_street else street
        else:
            rank = int(found.raw.get("place_rank", 0))
            # A number that Nominatim has interpolated along a street is no door.
            is_house = rank >= _HOUSE_RANK and not (
                found.raw.get("osm_type") == "way" and "place" in map(found.raw.get, ("class", "category"))
            )
            is_street = rank >= _STREET_RANK and not is_house
            street, number, name = parts.get("road"), parts.get("house_number"), found.raw.get("name")
        if is_house or is_street:
            texts = {"street": street, "number": number, "name": is_house and name, "postcode": parts.get("postcode")}
            fields: dict[str, Any] = {key: str(text or "") for key, text in texts.items()}
            towns = tuple(str(parts[key]) for key in _OF_TOWNS if key in parts)
            yield Entry(
                found.longitude, found.latitude, self.name, "house" if is_house else "street", towns=towns, **fields
            )

    def reply_to(self, url: str) -> Any:
        def attempt() -> Any:
            time.sleep(max(0.0, self.asked_at + self.pause_s - time.monotonic()))
            self.asked_at = time.monotonic()
            content = transfer.request("GET", url).content
            try:
                reply = json.loads(content)
                return {"features": list(reply["features"])} if self.is_photon else [place | {} for place in reply]
            except (ValueError, KeyError, TypeError):
                raise transfer.BadReplyError("the reply is cut off, or is not of that service") from None

        path = cache.path_for("addresses", url, ".json")
        self.files.append(
            cache.kept_json(path, lambda: transfer.retried(self.service, attempt), self.notes, _KEPT_DAYS)
        )
        return self.files[-1].as_json()


class _Adapter(BaseSyncAdapter):
    """The transport for geopy.

    geopy writes the requests and reads the replies. This sends them with the cache and the retries of all others.
    """

    def __init__(self, server: Server, **options: Any) -> None:
        super().__init__(**options)
        self.server = server

    def get_json(self, url: str, **_: Any) -> Any:
        return self.server.reply_to(url)

    def get_text(self, url: str, **_: Any) -> str:
        return json.dumps(self.get_json(url))
