"""A page for each driver, and for each site that keeps drones. It prints, reads on a phone, and needs no script."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any
from xml.etree.ElementTree import Element

import pandas as pd

from geodelivery.export import replanned, words
from geodelivery.export.crews.duties import Crew, Duty, duties_of, pack_of, positions
from geodelivery.export.crews.loads import Load, load_at
from geodelivery.export.crews.parcels import parcel_table
from geodelivery.export.markup import add, add_table, new_page, page_text
from geodelivery.export.text import file_names
from geodelivery.model.plan import grouped

_LABELS = {
    "window": "Window",
    "needs": "Needs",
    "priority": "Priority",
    "premium": "Premium",
    "volume_m3": "Volume, m³",
    "length_cm": "Length, cm",
    "width_cm": "Width, cm",
    "height_cm": "Height, cm",
}
_WORTH_A_WALK_M = 25


def crew_pages(layers: Mapping[str, Any], summary: dict[str, Any]) -> dict[str, str]:
    """The text of each HTML file, by file name."""
    pages, crews = _Pages(layers, summary), duties_of(layers)
    names = file_names(crew.name for crew in crews)
    return {f"{crew.kind}-{names[crew.name]}.html": pages.of(crew, duties) for crew, duties in crews.items()}


class _Pages:
    def __init__(self, layers: Mapping[str, Any], summary: dict[str, Any]) -> None:
        self.summary = summary
        self.clock = words.clock_of(summary)
        self.hours = self.clock.hours
        self.places = positions(layers)
        self.ours, self.own = (table.to_dict("index") for table in parcel_table(layers, self.clock))
        deliveries = layers["deliveries"]
        self.walk_m = dict(zip(deliveries["id"], deliveries["walk_m"]))
        self.drives = {(own.vehicle, own.seq): own for own in layers["drives"].itertuples()}
        self.last_legs = {leg.sortie: leg for leg in layers["flights"].sort_values("seq").itertuples()}
        rides = layers["rides"].itertuples() if replanned.is_replanned(layers) else ()
        self.rides = grouped(rides, lambda ride: ride.vehicle)
        self.changes = replanned.changes_in_words(layers, self.clock)
        self.cancelled = set(deliveries["id"][deliveries["event"] == "cancelled"]) if self.rides else set()
        events = layers["events"].itertuples() if replanned.is_replanned(layers) else ()
        self.out_s = {own.id: own.at_s for own in events if own.event == "out"}
        self.failed = {(own.sortie, own.id) for own in replanned.attempts(layers).dropna(subset="sortie").itertuples()}
        self.cut_s = summary.get("replanned_s", 0.0)

    def of(self, crew: Crew, duties: list[Duty]) -> str:
        day = f", {self.clock.start:%a %d %b %Y}" if self.clock.start else ""
        page, body = new_page(f"{crew.name}{day}", files(__package__).joinpath("pages.css"))
        add(body, "h1", f"{crew.name}{day}")
        own = {crew.name, *(duty.leg.vehicle for duty in duties if duty.leg)}
        for warning in words.warnings(self.summary):
            if any(f" {name} " in warning for name in own):
                add(body, "p", warning, class_="warning", role="alert")
        for name in sorted(own & self.out_s.keys()):
            add(body, "p", f"{name} is out of service since {self.hours(self.out_s[name])}.", class_="warning")
        if crew.kind == "driver":
            self._add_day(body, crew.name, duties)
        else:
            add(body, "p", words.counted(len({duty.leg.sortie for duty in duties}), "sortie") + self._made_again())
            self._add_link(body, duties[0].place_no)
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
        """Those of the crew's own vehicles and parcels, and of parcels that were its own."""
        riding = [ride.id for ride in self.rides.get(name, [])]
        own = {name, *riding, *(duty.parcel for duty in duties), *(duty.leg.vehicle for duty in duties if duty.leg)}
        rows = [row for row in self.changes if row[0] in own or row[2].startswith((f"{name},", f"{name}/"))]
        if rows:
            add(body, "h3", "What has changed")
            add_table(body, replanned.CHANGES_HEADER, rows, id="changes")
        if cancelled := [parcel for parcel in dict.fromkeys(riding) if parcel in self.cancelled]:
            add(body, "p", f"Cancelled, so do not deliver: {', '.join(cancelled)}.", class_="warning")

    def _add_day(self, body: Element, truck: str, duties: list[Duty]) -> None:
        stops = [duty.stop for duty in duties if duty.verb == "stop"]
        stops.sort(key=lambda stop: stop.seq)
        at_stops = grouped((duty for duty in duties if duty.verb != "stop"), lambda duty: duty.stop and duty.stop.seq)
        km = sum(self.drives[truck, stop.seq].length_m for stop in stops if (truck, stop.seq) in self.drives) / 1000
        hours = f"{self.hours(stops[0].arrive_s)} to {self.hours(stops[-1].depart_s)}" if stops else "No route"
        add(body, "p", f"{hours}, {words.counted(max(len(stops) - 1, 0), 'stop')}, {km:.0f} km{self._made_again()}")
        self._add_changes(body, truck, duties)
        for stop in stops:
            is_past = stop.depart_s < self.cut_s and stop is not stops[-1]
            section = add(body, "section", class_="stop past" if is_past else "stop", id=f"stop-{stop.seq}")
            self._add_heading(section, stop, is_last=stop is stops[-1])
            if stop.seq == 0 or stop.reload:
                self._add_loading(section, load_at(stop, duties, self.rides.get(truck, [])))
            elif stop.seq not in at_stops and stop is not stops[-1]:
                add(section, "p", "Nothing to do here. Drive on.")
            self._add_duties(section, at_stops.get(stop.seq, []))
        if None in at_stops:
            add(body, "h2", "At no stop")
            self._add_duties(body, at_stops[None])

    def _add_heading(self, section: Element, stop: Any, *, is_last: bool) -> None:
        heading = add(section, "h2")
        add(heading, "span", stop.seq, class_="number")
        role = "Start at " if stop.seq == 0 else "Reload at " if stop.reload else "End at " if is_last else ""
        add(heading, "span", f"{role}{stop.place}", class_="name")
        times = dict.fromkeys(self.hours(time_s) for time_s in (stop.arrive_s, stop.depart_s))
        add(heading, "time", "\u2013".join(times))
        way = add(section, "p", class_="way")
        if (drive := self.drives.get((stop.vehicle, stop.seq))) and drive.length_m:
            add(way, "span", f"{drive.length_m / 1000:.1f} km, {max(1, round((drive.end_s - drive.start_s) / 60))} min")
        self._add_link(way, stop.place_no)

    def _add_link(self, parent: Element, place: int) -> None:
        lat, lon = self.places[place]
        add(parent, "a", f"{lat:.5f}, {lon:.5f}", href=f"geo:{lat:.6f},{lon:.6f}?q={lat:.6f},{lon:.6f}")

    def _add_loading(self, section: Element, load: Load) -> None:
        """What comes off last goes in first."""
        if load.aboard:
            add(section, "p", f"Still aboard: {', '.join(load.aboard)}.")
        if not load.new:
            return
        total_kg = sum(self.ours[name]["weight_kg"] for name in load.new)
        add(section, "h3", f"Load {words.counted(len(load.new), 'parcel')}, {round(total_kg, 1):g} kg, in this order")
        rows = [
            ["☐", name, _text(self.ours[name].get("customer")), f"{self.ours[name]['weight_kg']:g}", where]
            for name, where in reversed(load.new.items())
        ]
        header = ["", "Parcel", "Customer" if any(row[2] for row in rows) else "", "kg", "Stop"]
        add_table(section, header, rows, class_="loading")

    def _add_duties(self, parent: Element, duties: list[Duty]) -> None:
        listed = add(parent, "ul") if duties else parent
        for duty in duties:
            item = add(listed, "li", class_=duty.verb.replace(" ", "-"))
            line = add(item, "p")
            add(line, "time", self.hours(duty.time_s))
            add(line, "strong", self._words(duty)).tail = self._more(duty)
            if duty.parcel:
                self._add_facts(item, duty, duty.parcel)

    def _words(self, duty: Duty) -> str:
        if duty.verb == "break":
            return f"Break until {self.hours(duty.stop.break_start_s + duty.stop.break_s)}"
        if duty.verb == "take in":
            return f"Take in {_short(duty.leg.vehicle)}"
        if duty.verb == "launch":
            return f"Launch {_short(duty.leg.vehicle)}" + (f" with {duty.parcel}" if duty.parcel else "")
        return f"{'Not delivered:' if duty.verb == 'failed' else duty.verb.capitalize()} {duty.parcel}"

    def _more(self, duty: Duty) -> str:
        parts = []
        if duty.parcel:
            parcel = self.ours[duty.parcel]
            weight_kg = parcel["pickup_kg" if duty.verb == "collect" else "weight_kg"]
            parts += [_text(parcel.get("customer")), f"{weight_kg:g}\N{NO-BREAK SPACE}kg" if weight_kg else ""]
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

    def _add_facts(self, item: Element, duty: Duty, name: str) -> None:
        ours = self.ours[name]
        facts = [(label, ours[column]) for column, label in _LABELS.items() if _text(ours.get(column)) and ours[column]]
        facts += [(column, value) for column, value in self.own[name].items() if _text(value)]
        if facts:
            listed = add(item, "dl")
            for label, value in facts:
                pair = add(listed, "div", class_="window" if label == "Window" else "")
                add(pair, "dt", label)
                add(pair, "dd", _text(value))
        if _text(ours.get("signature")) and duty.verb in ("hand over", "collect"):
            add(item, "p", "Signature", class_="signature")


def _short(name: str) -> str:
    """A drone or a pack, without its base."""
    return name.rpartition("/")[2]


def _text(value: Any) -> str:
    if value is None or pd.isna(value):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)
