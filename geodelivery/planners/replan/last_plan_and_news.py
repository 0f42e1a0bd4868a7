"""All that planning again starts from, beside the project as it is now."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodelivery.model.plan import Event, Flight, Outcome, Plan, grouped
from geodelivery.model.problem import Delivery
from geodelivery.planners.replan.late_drones import Delay

Legs = list[Flight]


@dataclass(frozen=True, eq=False)
class News:
    """The last plan, and what has happened since.

    The outcomes of the last `plan` follow the problem's deliveries, among which are those that are `cancelled`.

    That plan already has the `delays` of the drones that are away. `promised` has its outcomes without them.
    """

    at_s: float
    plan: Plan
    delays: dict[int, Delay]  # by sortie
    promised: list[Outcome]
    orders: dict[str, Delivery]  # as that plan had them
    names: dict[int, str]  # of its places
    cancelled: set[str]
    events: list[Event]  # since it was made
    has_same_rules: bool  # the settings, the sites and the fleet are as they were
    has_same_drives: bool  # its drives that have yet to begin would take as long as it says
    holds: Callable[[Legs], bool]  # whether one of its sorties could still be flown as it is
    ground_line: Callable[[Flight], np.ndarray]

    @cached_property
    def sorties(self) -> dict[int, Legs]:
        """The last plan's sorties, in the order of their take-offs."""
        legs = sorted(self.plan.flights, key=lambda leg: leg.seq)
        return dict(
            sorted(
                grouped(legs, lambda leg: leg.sortie).items(),
                key=lambda numbered: (numbered[1][0].start_s, numbered[0]),
            )
        )

    @cached_property
    def out(self) -> set[str]:
        """The vehicles that were reported out, at any time of the day."""
        return self.plan.out | self.named("out")

    def named(self, event: str) -> set[str]:
        """The ids in the new events of a kind."""
        return self._named.get(event, set())

    @cached_property
    def _named(self) -> dict[str, set[str]]:
        return {kind: {event.id for event in events} for kind, events in grouped(self.events, _kind).items()}

    def delay_s(self, sortie: int) -> float:
        """How much later the new events make a sortie land."""
        return self.delays[sortie].late_s if sortie in self.delays else 0.0

    def late_s(self, vehicle: str) -> float:
        """How long the new events hold a vehicle. That is 0 for a drone whose sortie has the delay in its times."""
        if any(self.sorties[sortie][0].vehicle == vehicle for sortie in self.delays):
            return 0.0
        return sum((event.value or 0.0) * 60 for event in self.events if event.event == "late" and event.id == vehicle)

    def held_until_s(self, vehicle: str) -> float:
        """The time until which earlier delays hold a vehicle, or 0."""
        earlier = (event for event in self.plan.events if event.event == "late" and event.id == vehicle)
        return max((event.until_s or 0.0 for event in earlier), default=0.0)


def _kind(event: Event) -> str:
    return event.event


def base_name(drone: str) -> str:
    """The truck or the site that a drone or a pack belongs to, by its name."""
    return drone.rpartition("/")[0]


def in_turn(name: str) -> tuple[int, str]:
    """Sorts drone-2 before drone-10."""
    return len(name), name
