"""What the user gave that will have no effect, or not the one that she may expect."""

from collections.abc import Iterator

from geodelivery.model.errors import some
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Problem
from geodelivery.model.roles import ROLES
from geodelivery.model.settings import Settings
from geodelivery.model.totals import totals
from geodelivery.project.inputs import Inputs
from geodelivery.read.places import Places

_OF_ROBUST_PLANS = ("speeds", "scenarios")
_OF_ANY_SOURCE = {"path", "data", "name", "crs"}


def without_effect(inputs: Inputs, places: Places) -> Iterator[str]:
    yield from _unread_data(inputs)
    yield from _idle_columns(inputs, places)
    yield from _short_windows(inputs.settings, places)
    start, clock = inputs.settings.start, inputs.settings.clock
    if start and clock.start and start.tzinfo and start.utcoffset() and start.utcoffset() != clock.start.utcoffset():
        yield f"The offset of `start` is not that of {inputs.settings.timezone}, where it is then {clock.words(0)}."


def notes_on_traffic(inputs: Inputs) -> list[str]:
    return [f"data.{role} is not read: only `robust` reads it." for role in _OF_ROBUST_PLANS if inputs.data[role]]


def unlimited_drones(problem: Problem, plan: Plan) -> list[str]:
    """With no limit, a plan may use more drones than anyone owns."""
    unset = ["truck.drones"] if problem.truck_drones is None else []
    if any(site.kind != "hub" and problem.drones_at(site) is None for site in problem.sites):
        unset.append("depot.drones")
    if not (unset and problem.settings.rules.flies and problem.settings.rules.drives):
        return []
    figures = totals(problem, plan)
    return [
        f"No limit is set on the number of drones, and the plan uses {figures['drones_used']}, with "
        f"{figures['most_aloft']} aloft at once. Set {' and '.join(unset)} to what you own."
    ]


def _unread_data(inputs: Inputs) -> Iterator[str]:
    settings, rules = inputs.settings, inputs.settings.rules
    unread = ["fleet", "highways"] if rules.drives else ["roads", "travel"]
    unread += [] if rules.flies else ["zones", "weather", "wind", "terrain", "cost"]
    if named := [f"data.{role}" for role in unread if inputs.data[role]]:
        yield f"The {settings.mode} mode plans without {some(named, 8)}."
    if rules.drives and inputs.data["travel"] and settings.truck.u_turn_s:
        yield "truck.u_turn_s has no effect, since data.travel gives the driving times."
    if not rules.drives and settings.dispatch.scheme == "free" and inputs.data["highways"]:
        yield 'data.highways is not read while dispatch.scheme is "free".'
    for role, sources in inputs.data.items():
        for source in sources:
            others = source.model_fields_set - _OF_ANY_SOURCE - set(ROLES[role].options)
            if idle := sorted(name for name in others if getattr(source, name) not in (None, {})):
                yield f"data.{role} has no use for the option {some(idle)}."


def _idle_columns(inputs: Inputs, places: Places) -> Iterator[str]:
    settings, items, label = inputs.settings, places.deliveries, inputs.one("deliveries").label
    if settings.rules.drives:
        if idle := [name for name in ("premium", "warehouse") if any(getattr(item, name) for item in items)]:
            yield f"{label}: only the dispatch mode reads the column {some(idle)}."
        if settings.truck.capacity_kg and not any(item.weight_kg for item in items):
            numeric = [f"'{name}'" for name, cells in places.delivery_columns.items() if _is_numeric(cells.tolist())]
            hint = f' If {" or ".join(numeric[:3])} holds it, say so with columns = {{ weight_kg = "..." }}.'
            yield f"truck.capacity_kg has no effect, since no parcel in {label} has a weight.{hint if numeric else ''}"
    if settings.drone.carrier_cm and not any(item.length_cm or item.width_cm or item.height_cm for item in items):
        yield f"drone.carrier_cm has no effect, since no parcel in {label} has a size."


def _is_numeric(cells: list[object]) -> bool:
    return any(str(cell).replace(".", "", 1).replace(",", "", 1).isdigit() for cell in cells)


def _short_windows(settings: Settings, places: Places) -> Iterator[str]:
    usual_s = settings.truck.service_s if settings.rules.drives else settings.drone.service_s
    short = [
        f"'{item.id}'" for item in places.deliveries if 0 < item.earliest_s > item.latest_s - item.service(usual_s)
    ]
    if short and settings.windows == "handover":
        yield (
            f"The hand-over of {some(short)} is longer than its window, so it begins before the window opens. "
            'With windows = "arrival" it would begin within it.'
        )
