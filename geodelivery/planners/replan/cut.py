"""What stays of the last plan: the activities that have begun, and what must follow from those.

Drones that are being loaded leave as planned, and in hubs that holds for all of a stop's batch. That is not so if the
sortie no longer holds, if one of its orders has changed, or if there is an event at its base. Where drones keep
apart, nor is it so while a late drone is in the air, since they were cleared against its former times.
"""

from dataclasses import replace

from geodelivery.model.activities import Activity, Stop
from geodelivery.model.door_calls import tries
from geodelivery.model.plan import Outcome, grouped
from geodelivery.model.problem import Delivery, Problem
from geodelivery.planners.replan.last_plan_and_news import Legs, News, base_name

Try = tuple[Delivery, Outcome]


class Cut:
    """What stays of the last plan.

    `kept` are the sorties that stay, and `handed` the orders whose hand-over does, even if it has failed.
    """

    def __init__(self, problem: Problem, news: News) -> None:
        self.problem = problem
        self.news = news
        self.at_s = news.at_s
        as_planned = replace(problem, deliveries=tuple(news.orders.get(item.id, item) for item in problem.deliveries))
        self.tries = list(tries(as_planned, news.plan))
        self.aboard = grouped(self.tries, lambda tried: tried[1].sortie)
        self.cargo = grouped(news.plan.outcomes, lambda outcome: outcome.transfer_sortie)
        self.work = news.plan.activities_by_sortie()
        self.kept = {number: legs for number, legs in news.sorties.items() if legs[0].start_s < self.at_s}
        self.handed: set[str] = set()
        self._disturbed = self._bases_with_events()

    def _bases_with_events(self) -> set[str | None]:
        news = self.news
        vehicles = news.named("out") | news.named("late")
        if self.problem.own_fleet:
            return {*vehicles}
        failed = (outcome for _, outcome in self.tries if outcome.id in news.named("failed"))
        return {*vehicles, *map(base_name, vehicles), *map(self.truck_of, failed)} - {None}

    def is_disturbed(self, base: str) -> bool:
        return base in self._disturbed or not self.news.has_same_rules

    def truck_of(self, outcome: Outcome) -> str | None:
        """The truck that was to bring a parcel to its door or to its drone."""
        return outcome.vehicle if outcome.sortie is None else self.news.sorties[outcome.sortie][0].supplier

    def is_same(self, name: str) -> bool:
        """Whether an order is as it was."""
        news = self.news
        has_news = name in news.cancelled or name in news.named("failed") or name in news.named("done")
        return not has_news and self.problem.delivery_named[name] == news.orders.get(name)

    def orders_on(self, legs: Legs) -> list[str]:
        number = legs[0].sortie
        return [item.id for item, _ in self.aboard.get(number, [])] + [
            outcome.id for outcome in self.cargo.get(number, [])
        ]

    def keep_if_sound(self, legs: Legs) -> bool:
        """Keep a sortie that has not taken off, if nothing speaks against that."""
        first = legs[0]
        base = first.vehicle if self.problem.own_fleet else base_name(first.vehicle)
        if first.sortie in self.kept:
            return True
        if self.problem.separates and self.news.delays:
            return False
        if self.is_disturbed(base) or not all(map(self.is_same, self.orders_on(legs))) or not self.news.holds(legs):
            return False
        self.kept[first.sortie] = legs
        return True

    def has_begun(self, activity: Activity) -> bool:
        return activity.start_s < self.at_s

    def begins_s(self, legs: Legs) -> float:
        """When the first work for a sortie begins."""
        return min(activity.start_s for activity in self.work[legs[0].sortie])

    def is_being_loaded(self, legs: Legs) -> bool:
        return self.begins_s(legs) < self.at_s

    def back_s(self, legs: Legs) -> float:
        """When a drone is down and taken in, if nothing keeps it waiting."""
        last = legs[-1]
        begins_s = last.end_s if last.fetched_s is None else last.fetched_s
        return begins_s + self.problem.fleet[last.drone_type].recovery_s

    def stop_seq(self, legs: Legs) -> int | None:
        """The stop at which a sortie's parcels leave their truck."""
        return next((outcome.stop_seq for _, outcome in self.aboard.get(legs[0].sortie, [])), None)

    def keep_at_sites(self, unloaded: set[tuple[str, int | None]]) -> None:
        """Keep the sorties of the sites' own drones that have begun loading, or that start away from home.

        Trucks have `unloaded` at these stops.
        """
        rules = self.problem.settings.rules
        sorties = [legs for legs in self.news.sorties.values() if legs[0].carrier is None]
        there = [
            flown
            for flown in sorties
            if flown[0].supplier is None or (flown[0].supplier, self.stop_seq(flown)) in unloaded
        ]
        if rules.batches and self.problem.settings.hubs.takeoff == "together":
            for batch in grouped(there, lambda legs: (legs[0].from_no, legs[0].supplier)).values():
                for legs in batch if any(map(self.is_being_loaded, batch)) else ():
                    self.keep_if_sound(legs)
            return
        homes = (
            {aircraft.id: aircraft.home for aircraft in self.problem.own_fleet.aircraft}
            if self.problem.own_fleet
            else {}
        )
        for name, drone_sorties in grouped(there, lambda legs: legs[0].vehicle).items():
            for legs in drone_sorties:
                is_away = legs[0].from_no != homes.get(name, legs[0].from_no)
                if not ((is_away or self.is_being_loaded(legs)) and self.keep_if_sound(legs)):
                    break

    def note_flown(self) -> None:
        self.handed |= {
            outcome.id for number in self.kept for _, outcome in self.aboard.get(number, []) if outcome.event is None
        }


def trip_of(stops: list[Stop], seq: int) -> int:
    """The stop at which the trip with another stop was loaded."""
    return next((stop.seq for stop in stops[seq:0:-1] if stop.reload), 0)
