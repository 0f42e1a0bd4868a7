"""The drones of the dispatch mode, from a table or from the settings."""

from typing import Any

from geodelivery.errors import InputError, raise_faults, suggest
from geodelivery.model.dispatch_fleet import Aircraft, Fleet
from geodelivery.model.problem import Site, drones_at
from geodelivery.read.input_source import Source
from geodelivery.read.tables import values
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import OF_DRONES, note_unread
from geodelivery.settings.drone import Drone, overriding
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.size_limits import MAX_DRONES


def read_fleet(sources: list[Source], sites: tuple[Site, ...], settings: Settings, notes: list[str]) -> Fleet:
    depots = {site.id: site for site in sites if site.kind == "depot"}
    if not depots:
        raise InputError("No site has the kind 'depot'. Give that kind to each warehouse.")
    if not sources:
        counts = {site: drones_at(site, settings) or 0 for site in depots.values()}
        _refuse_too_many(sum(counts.values()), "The warehouses")
        aircraft = (
            Aircraft(f"{site.id}/drone-{n + 1}", site.place, "drone") for site in counts for n in range(counts[site])
        )
        return Fleet({"drone": settings.drone}, tuple(aircraft))

    def depot(cell: Any) -> Site:
        if (name := values.text(cell)) not in depots:
            raise ValueError(f"write the id of a depot. {suggest(name, depots)}".rstrip("."))
        return depots[name]

    layer = read_layer(sources[0], ROLES["fleet"].columns, notes)
    layer.require("warehouse")
    homes, ids, names = (
        layer.parse("warehouse", depot),
        layer.parse("id", values.text),
        layer.parse("type", values.text),
    )
    counts_given, reserved = layer.counts("count", 1, MAX_DRONES), layer.parse("reserved", values.flag, False)
    given = {
        name: layer.numbers(name, least=0)
        for name, field in Drone.model_fields.items()
        if field.annotation in (int, float, float | None) and name != "swap_s"  # Dispatch swaps no packs.
    }
    given["parcels"] = [carriers or other for carriers, other in zip(layer.numbers("carriers"), given["parcels"])]
    sides = zip(*(layer.numbers(f"{side}_cm", least=0) for side in ("length", "width", "height")))
    given["carrier_cm"] = [three_sides if any(three_sides) else None for three_sides in sides]
    layer.known += tuple(given)
    note_unread(layer, OF_DRONES)
    layer.faults += [
        f"{layer.where(at)}: has no warehouse. Give it one."
        for at, cell in enumerate(layer.cells("warehouse"))
        if values.is_blank(cell)
    ]
    raise_faults(layer.faults)
    _refuse_too_many(sum(counts_given), layer.label)

    types: dict[str, Drone] = {}
    fleet: dict[str, Aircraft] = {}
    for at, home in enumerate(homes):
        keys = {name: column[at] for name, column in given.items() if column[at] is not None}
        drone = Drone.parse(settings.drone.model_dump() | overriding(keys), layer.where(at))
        name = names[at] or next((name for name in types if types[name] == drone), f"type-{len(types) + 1}")
        if types.setdefault(name, drone) != drone:
            raise InputError(
                f"{layer.where(at)}: type '{name}' has other figures in an earlier row. Give it another name."
            )
        for number in range(1, counts_given[at] + 1):
            label = (
                ids[at]
                if ids[at] and counts_given[at] == 1
                else f"{ids[at] or name}-{number if ids[at] else len(fleet) + 1}"
            )
            if (vehicle := f"{home.id}/{label}") in fleet:
                raise InputError(f"{layer.where(at)}: the id '{label}' is used twice at {home.id}. Make ids unique.")
            fleet[vehicle] = Aircraft(vehicle, home.place, name, reserved[at])
    if not fleet:
        raise InputError(f"{layer.label}: has no drone. Add a row for each.")
    return Fleet(types, tuple(fleet.values()))


def _refuse_too_many(count: int, where: str) -> None:
    if count > MAX_DRONES:
        raise InputError(f"{where}: {count:,} drones are over the limit of {MAX_DRONES:,} for one fleet.")
