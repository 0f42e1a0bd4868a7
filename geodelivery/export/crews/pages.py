"""A page for each driver, and for each site that keeps drones. It prints, reads on a phone, and needs no script."""

import math
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any
from xml.etree.ElementTree import Element

from geodelivery.export.crews.duties import Crew, Duty, duties_of, pack_of, positions
from geodelivery.export.crews.loading_lists import STAYS_ABOARD, Load, load_at
from geodelivery.export.crews.parcel_details import parcel_table
from geodelivery.export.crews.pickup_hand_in import hand_in_stops
from geodelivery.export.layers import replanned
from geodelivery.export.layers.recipients import Recipient, address_columns, recipients
from geodelivery.export.layers.truck_settings import SavedTrucks
from geodelivery.export.text import summary_text
from geodelivery.export.text.escaping import cell_text, file_names, xml_text
from geodelivery.export.text.html import add, add_cards, add_table, new_page, page_text
from geodelivery.model.layers import schema
from geodelivery.model.plan import grouped
from geodelivery.model.problem import start_name
from geodelivery.settings.address_columns import PARTS, header_words

_LABELS = {
    "window": "Window",
    "located": "Position",
    "from_id": "From",
    "max_ride_min": "Longest ride, min",
    "needs": "Needs",
    "priority": "Priority",
    "premium": "Premium",
    "volume_m3": "Volume, m³",
    "length_cm": "Length, cm",
    "width_cm": "Width, cm",
    "height_cm": "Height, cm",
}
_LABELS_AT_A_PICKUP = {"from_window": "Window"} | _LABELS | {"window": "Hand over", "to_id": "To"}
_WORTH_A_WALK_M = 25
_AT_THE_DOOR = ("pick up", "hand over", "collect", "failed")
_OF_A_START = [f"from {part}" for part in PARTS]
_MAP_APPS = {
    "Google Maps": "https://www.google.com/maps/dir/?api=1&destination={0}",
    "Apple Maps": "https://maps.apple.com/?daddr={0}",
    "Android app": "geo:{0}?q={0}",
}
"""An iPhone opens no `geo:` link. Android hands it to any map app, also one that works offline."""


def crew_pages(layers: Mapping[str, Any], summary: dict[str, Any]) -> dict[str, str]:
    """The text of each HTML file, by file name."""
    pages, crews = _Pages(layers, summary), duties_of(layers)
    names = file_names(crew.name for crew in crews)
    return {f"{crew.kind}-{names[crew.name]}.html": pages.of(crew, duties) for crew, duties in crews.items()}


class _Pages:
    def __init__(self, layers: Mapping[str, Any], summary: dict[str, Any]) -> None:
        self.summary = summary
        self.clock = summary_text.clock_of(summary)
        self.hours = self.clock.hours
        self.places = positions(layers)
        ours, own_columns = parcel_table(layers, self.clock)
        self.ours, self.users_cells = ours.to_dict("index"), own_columns.to_dict("index")
        self.recipients = recipients(layers)
        self.address_columns = address_columns(own_columns)
        self.trucks = SavedTrucks(summary)
        deliveries = layers["deliveries"]
        self.site_places = set(layers["sites"]["place_no"])
        self.orders_at = deliveries.groupby("place_no")["id"].agg(list).to_dict()
        reported = deliveries["id"][replanned.is_reported(layers)]
        self.reported_pickups = {name for name in reported if self.ours[name].get("pickup_kg")}
        self.hand_ins: dict[str, Any] = {}
        self.walk_m = dict(zip(deliveries["id"], deliveries["walk_m"]))
        self.stop_seqs = dict(zip(deliveries["id"], deliveries.get("stop_seq", ())))
        self.drives = {(drive.vehicle, drive.seq): drive for drive in layers["drives"].itertuples()}
        self.last_legs = {leg.sortie: leg for leg in layers["flights"].sort_values("seq").itertuples()}
        rides = layers["rides"].itertuples() if schema.REPLANNED.is_in(layers) else ()
        self.rides = grouped(rides, lambda ride: ride.vehicle)
        self.changes = replanned.changes_in_words(layers, self.clock)
        self.cancelled = set(deliveries["id"][deliveries["event"] == "cancelled"]) if self.rides else set()
        events = layers["events"].itertuples() if schema.REPLANNED.is_in(layers) else ()
        self.out_s = {event.id: event.at_s for event in events if event.event == "out"}
        self.failed = {
            (attempt.sortie, attempt.id) for attempt in replanned.attempts(layers).dropna(subset="sortie").itertuples()
        }
        self.cut_s = summary.get("replanned_s", 0.0)

    def of(self, crew: Crew, duties: list[Duty]) -> str:
        day = f", {self.clock.start:%a %d %b %Y}" if self.clock.start else ""
        page, body = new_page(f"{crew.name}{day}", files(__package__).joinpath("pages.css"))
        add(body, "h1", f"{crew.name}{day}")
        concerned = {crew.name, *(duty.leg.vehicle for duty in duties if duty.leg)}
        for warning in summary_text.warnings(self.summary):
            if any(f" {name} " in warning for name in concerned):
                add(body, "p", warning, class_="warning", role="alert")
        for name in sorted(concerned & self.out_s.keys()):
            add(body, "p", f"{name} is out of service since {self.hours(self.out_s[name])}.", class_="warning")
        if crew.kind == "driver":
            self._add_day(body, crew.name, duties)
        else:
            add(
                body,
                "p",
                summary_text.counted(len({duty.leg.sortie for duty in duties}), "sortie") + self._made_again(),
            )
            self._add_way(body, duties[0].place_no)
            self._add_changes(body, crew.name, duties)
            self._add_duties(body, duties)
        if self.clock.start is None:
            add(body, "p", "Times are hours and minutes from the start.")
        add(
            body,
            "footer",
            f"Made with geodelivery {self.summary['version']}. Times are planned. Road signs come first.",
        )
        return page_text(page)

    def _made_again(self) -> str:
        made = self.summary.get("replanned_s")
        return "." if made is None else f". Planned again at {self.hours(made)}: this page replaces the earlier one."

    def _add_changes(self, body: Element, name: str, duties: list[Duty]) -> None:
        """List the changes of the crew's own vehicles and parcels, and of parcels that were its own."""
        riding = [ride.id for ride in self.rides.get(name, [])]
        concerned = {
            name,
            *riding,
            *(duty.parcel for duty in duties),
            *(duty.leg.vehicle for duty in duties if duty.leg),
        }
        rows = [row for row in self.changes if row[0] in concerned or row[2].startswith((f"{name},", f"{name}/"))]
        if rows:
            add(body, "h3", "What has changed")
            add_cards(body, replanned.CHANGES_HEADER, rows, id="changes")
        if cancelled := [parcel for parcel in dict.fromkeys(riding) if parcel in self.cancelled]:
            add(body, "p", f"Cancelled, so do not deliver: {', '.join(cancelled)}.", class_="warning")

    def _add_day(self, body: Element, truck: str, duties: list[Duty]) -> None:
        stops = [duty.stop for duty in duties if duty.verb == "stop"]
        at_stops = grouped((duty for duty in duties if duty.verb != "stop"), lambda duty: duty.stop.seq)
        km = sum(self.drives[truck, stop.seq].length_m for stop in stops if (truck, stop.seq) in self.drives) / 1000
        hours = f"{self.hours(stops[0].arrive_s)} to {self.hours(stops[-1].depart_s)}"
        add(
            body,
            "p",
            f"{hours}, {summary_text.counted(max(len(stops) - 1, 0), 'stop')}, {km:.0f} km{self._made_again()}",
        )
        self._add_changes(body, truck, duties)
        reported = (ride for ride in self.rides.get(truck, []) if ride.id in self.reported_pickups)
        self.hand_ins = hand_in_stops(stops, duties, reported, self.trucks.ends_at_a_site(truck))
        handed_in = grouped(self.hand_ins, lambda name: self.hand_ins[name] and self.hand_ins[name].seq)
        for stop in stops:
            is_past = stop.depart_s < self.cut_s and stop is not stops[-1]
            section = add(body, "section", class_="stop past" if is_past else "stop", id=f"stop-{stop.seq}")
            headed = self._headed_by(stop, at_stops.get(stop.seq, []))
            self._add_heading(section, stop, headed, is_last=stop is stops[-1])
            self._add_way(section, stop.place_no, self.drives.get((truck, stop.seq)))
            self._add_pickups(section, "Hand in", handed_in.get(stop.seq, []))
            if stop.seq == 0 or stop.reload:
                self._add_loading(section, load_at(stop, duties, self.rides.get(truck, [])))
            elif stop.seq not in at_stops and stop is not stops[-1]:
                add(section, "p", "Nothing to do here. Drive on.")
            self._add_duties(section, at_stops.get(stop.seq, []), headed)
        self._add_pickups(body, "Still aboard at the end:", handed_in.get(None, []))

    def _headed_by(self, stop: Any, duties: list[Duty]) -> list[Recipient]:
        """The recipients who are served at a stop, or else those at whose address it is.

        A site goes by its own name.
        """
        if stop.place_no in self.site_places:
            return []
        served = [self._met_at(duty) for duty in duties if duty.parcel and duty.verb in _AT_THE_DOOR]
        return list(dict.fromkeys(served or (self.recipients[name] for name in self.orders_at.get(stop.place_no, []))))

    def _is_other_end(self, duty: Duty) -> bool:
        """Whether a duty is at the end of a shipment that its row's own name and address do not describe."""
        return (duty.verb == "pick up") != bool(cell_text(self.ours[duty.parcel].get("to_id")))

    def _met_at(self, duty: Duty) -> Recipient:
        if duty.parcel is None:
            return Recipient("", "")
        if not self._is_other_end(duty):
            return self.recipients[duty.parcel]
        cells = self.users_cells[duty.parcel] if duty.verb == "pick up" else {}
        parts = (cell_text(cell) for name, cell in cells.items() if header_words(name) in _OF_A_START)
        return Recipient("", ", ".join(filter(None, parts)))

    def _add_heading(self, section: Element, stop: Any, headed: list[Recipient], *, is_last: bool) -> None:
        names = sorted({recipient.name for recipient in headed if recipient.name})
        addresses = sorted({recipient.address for recipient in headed if recipient.address})
        heading = add(section, "h2")
        add(heading, "span", stop.seq, class_="number")
        role = "Start at " if stop.seq == 0 else "Reload at " if stop.reload else "End at " if is_last else ""
        add(heading, "span", role + _few(names or addresses or [stop.place]), class_="name")
        times = dict.fromkeys(self.hours(time_s) for time_s in (stop.arrive_s, stop.depart_s))
        add(heading, "time", "\u2013".join(times))
        if names and addresses:
            add(section, "p", _few(addresses), class_="address")

    def _add_way(self, parent: Element, place: int, drive: Any = None) -> None:
        """Say how far a place is, where it lies, and links that navigate there."""
        lat, lon = self.places[place]
        way = add(parent, "p", class_="way")
        if drive and drive.length_m:
            add(way, "span", f"{drive.length_m / 1000:.1f} km, {max(1, round((drive.end_s - drive.start_s) / 60))} min")
        add(way, "span", f"{lat:.5f}, {lon:.5f}")
        links = add(parent, "p", class_="links")
        for app, address in _MAP_APPS.items():
            add(links, "a", app, href=address.format(f"{lat:.6f},{lon:.6f}"), rel="noreferrer")

    def _add_pickups(self, parent: Element, verb: str, names: list[str]) -> None:
        if names:
            total_kg = sum(self.ours[name]["pickup_kg"] for name in names)
            line = add(parent, "p", class_="hand-in")
            count = f"{verb} {summary_text.counted(len(names), 'pickup')}, {round(total_kg, 1):g}\N{NO-BREAK SPACE}kg"
            add(line, "strong", count).tail = xml_text(f" · {', '.join(names)}")

    def _add_loading(self, section: Element, load: Load) -> None:
        """Add a loading list. What comes off last goes in first."""
        if load.aboard:
            add(section, "p", f"Still aboard: {', '.join(load.aboard)}.")
        if not load.new:
            return
        total_kg = sum(self.ours[name]["weight_kg"] for name in load.new)
        add(
            section,
            "h3",
            f"Load {summary_text.counted(len(load.new), 'parcel')}, {round(total_kg, 1):g} kg, in this order",
        )
        rows = [["☐", name, f"{self.ours[name]['weight_kg']:g}", where] for name, where in reversed(load.new.items())]
        table = add_table(section, ["", "Parcel", "kg", "Stop"], rows, class_="loading")
        for name, row in zip(reversed(load.new), table):
            if load.new[name] == STAYS_ABOARD:
                row.set("class", "stays")
            if customer := self.recipients[name].name:
                add(row[1], "span", customer, class_="customer")

    def _add_duties(self, parent: Element, duties: list[Duty], headed: Sequence[Recipient] = ()) -> None:
        """List what is done. A name or an address that alone heads the stop is not given again."""
        names, addresses = {recipient.name for recipient in headed}, {recipient.address for recipient in headed}
        listed = add(parent, "ul") if duties else parent
        handed = {duty.parcel for duty in duties if duty.verb == "hand over"}
        for duty in duties:
            item = add(listed, "li", class_=duty.verb.replace(" ", "-"))
            line = add(item, "p")
            add(line, "time", self.hours(duty.time_s))
            name, address = self._met_at(duty)
            is_here = duty.verb in _AT_THE_DOOR
            add(line, "strong", self._words(duty)).tail = xml_text(
                self._more(duty, "" if is_here and names == {name} else name)
            )
            if duty.parcel and not (duty.verb == "collect" and duty.parcel in handed):
                self._add_facts(item, duty, duty.parcel, with_address=not (is_here and addresses == {address}))

    def _words(self, duty: Duty) -> str:
        if duty.until_s is not None:
            return f"{duty.verb.capitalize()} until {self.hours(duty.until_s)}"
        if duty.verb == "take in":
            return f"Take in {_short(duty.leg.vehicle)}"
        if duty.verb == "launch":
            return f"Launch {_short(duty.leg.vehicle)}" + (f" with {duty.parcel}" if duty.parcel else "")
        return f"{'Not delivered:' if duty.verb == 'failed' else duty.verb.capitalize()} {duty.parcel}"

    def _more(self, duty: Duty, customer: str) -> str:
        parts = []
        if duty.parcel:
            parcel = self.ours[duty.parcel]
            weight_kg = parcel["pickup_kg" if duty.verb == "collect" else "weight_kg"]
            parts += [customer, f"{weight_kg:g}\N{NO-BREAK SPACE}kg" if weight_kg else ""]
        if duty.verb == "collect" and duty.parcel in self.hand_ins:
            end = self.hand_ins[duty.parcel]
            parts.append(f"hand in at {end.place}, stop\N{NO-BREAK SPACE}{end.seq}" if end else STAYS_ABOARD)
        if duty.verb == "pick up":
            parts.append(f"for stop\N{NO-BREAK SPACE}{self.stop_seqs[duty.parcel]:.0f}")
            drive = self.drives.get((duty.stop.vehicle, duty.stop.seq))
            walk_m = math.dist(drive.geometry.coords[-1][:2], duty.stop.geometry.coords[0][:2]) if drive else 0.0
            parts += [f"{walk_m:.0f} m from the road"] * (walk_m >= _WORTH_A_WALK_M)
        if duty.verb in ("hand over", "collect") and self.walk_m[duty.parcel] >= _WORTH_A_WALK_M:
            parts.append(f"{self.walk_m[duty.parcel]:.0f} m from the road")
        if duty.leg:
            parts.append(f"sortie {duty.leg.sortie}")
            if pack := pack_of(duty.leg):
                parts.append(f"fit {_short(pack)}" if duty.verb == "launch" else f"charge {_short(pack)}")
        if duty.verb == "launch":
            last = self.last_legs[duty.leg.sortie]
            where = "" if last.to_no == duty.place_no else f" at {last.to_id}"
            parts.append(f"back {self.hours(last.end_s)}{where}")
            parts += ["NOT DELIVERED"] * ((duty.leg.sortie, duty.parcel) in self.failed)
        return "".join(f" · {part}" for part in parts if part)

    def _add_facts(self, item: Element, duty: Duty, name: str, *, with_address: bool) -> None:
        ours = self.ours[name]
        labels = _LABELS_AT_A_PICKUP if duty.verb == "pick up" else _LABELS
        if duty.verb == "pick up" or ours.get("from_id") == start_name(name):
            ours = ours | {"from_id": None}
        facts = [
            (label, ours[column]) for column, label in labels.items() if cell_text(ours.get(column)) and ours[column]
        ]
        said = [] if with_address and not self._is_other_end(duty) else self.address_columns
        facts += [
            (column, value)
            for column, value in self.users_cells[name].items()
            if cell_text(value) and column not in said
        ]
        if facts:
            listed = add(item, "dl")
            for label, value in facts:
                pair = add(listed, "div", class_="window" if label == "Window" else "")
                add(pair, "dt", label)
                add(pair, "dd", cell_text(value))
        if cell_text(ours.get("signature")) and duty.verb in ("hand over", "collect"):
            add(item, "p", "Signature", class_="signature")


def _short(name: str) -> str:
    """A drone or a pack, without its base."""
    return name.rpartition("/")[2]


def _few(texts: list[str]) -> str:
    """The first two of some texts, for a heading. The lines beneath it name them all."""
    return "; ".join(texts[:2]) + (f" and {len(texts) - 2} more" if len(texts) > 2 else "")
