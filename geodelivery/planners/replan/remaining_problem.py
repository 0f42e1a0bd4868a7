"""The rest of the day as a problem: the orders that are open, and each vehicle with its start."""

from dataclasses import replace

from geodelivery.model.day_under_way import Resumption, Track
from geodelivery.model.flight.leg_phases import tracks_of
from geodelivery.model.plan import Event, grouped
from geodelivery.model.problem import Delivery, Problem, launch_places
from geodelivery.planners.replan.cut import Cut
from geodelivery.planners.replan.parcel_state import Parcels, Where
from geodelivery.planners.replan.truck_state import TruckState
from geodelivery.planners.replan.vehicle_starts import Starts
from geodelivery.planners.replan.warm_start import assignments


class RemainingProblem:
    """The rest of the day as a problem.

    `whole` has the orders as they count for the whole day. `reasons` are of those that cannot even be tried.
    """

    def __init__(self, whole: Problem, cut: Cut, truck_states: dict[str, TruckState], parcels: Parcels) -> None:
        self.whole = whole
        self.cut = cut
        self.truck_states = truck_states
        self.parcels = parcels
        self.starts = Starts(cut, truck_states, parcels)
        self.reasons: dict[str, str] = {}
        self.events = [
            *cut.news.plan.events,
            *(replace(event, until_s=self._until_s(event)) for event in cut.news.events),
        ]
        self._failures = {event.id: event for event in self.events if event.event == "failed"}
        self.problem = self._problem()

    def _until_s(self, event: Event) -> float | None:
        if event.event == "late":
            truck_state = self.truck_states.get(event.id)
            return truck_state.ready_s if truck_state else self.starts.free_s(event.id)
        if event.event != "failed":
            return None
        if event.value is not None:
            return event.at_s + event.value * 60
        tried_s = max(
            (attempt.tried_s for attempt in self.parcels.attempts if attempt.id == event.id), default=event.at_s
        )
        until_s = tried_s + self.whole.settings.replan.retry_min * 60
        item = self.whole.delivery_named[event.id]
        return until_s if until_s + self._retry_takes_s(item) < item.latest_s else event.at_s

    def _retry_takes_s(self, item: Delivery) -> float:
        """The time from the end of a pause to the end of another try.

        In dispatch the pause ends at the warehouse, so the flight of the last try counts too.
        """
        tries = [attempt for attempt in self.parcels.attempts if attempt.id == item.id]
        legs = self.cut.kept.get(tries[-1].sortie or 0) if tries and self.whole.own_fleet else None
        if legs:
            return tries[-1].tried_s - self.cut.begins_s(legs)
        return item.service(self.whole.settings.truck.service_s)

    def _problem(self) -> Problem:
        whole, cut = self.whole, self.cut
        open_orders = (item for item in whole.deliveries if item.id in self.parcels.where)
        items = [order for item in open_orders if item.id not in cut.news.cancelled and (order := self._order(item))]
        wanted = tuple(item for item in whole.deliveries if item.id not in cut.news.cancelled)
        kept = cut.kept.values()
        ends_s = [
            *map(cut.back_s, kept),
            *(truck_state.stops[-1].depart_s for truck_state in self.truck_states.values() if truck_state.stops),
        ]
        supplied = {
            truck_state.stops[seq].place_no
            for truck_state in self.truck_states.values()
            for seq in truck_state.unloaded
        }
        sites, held_s, free_names = self.starts.yet_to_supply(supplied)
        resumed = Resumption(
            cut.at_s,
            max(ends_s, default=0.0),
            launch_places(whole.sites, wanted, whole.settings),
            last_sortie=max(cut.news.sorties, default=0),
            supplied=supplied,
            held_s=held_s,
            used_names={*self.starts.drones, *(legs[0].battery for legs in kept if legs[0].battery)} - free_names,
            tracks=self._tracks(),
        )
        rest = replace(whole, sites=sites, other_names=whole.names)
        if whole.own_fleet:
            starts = self.starts.aircraft()
            fleet = replace(
                whole.own_fleet,
                aircraft=tuple(aircraft for aircraft in whole.own_fleet.aircraft if aircraft.id in starts),
            )
            return replace(rest, deliveries=tuple(items), own_fleet=fleet, resumed=replace(resumed, starts=starts))
        held = grouped((item.id for item in items if self._is_held(item.id)), self._site_of)
        vehicles = (*map(self.starts.truck, self.truck_states.values()), *self.starts.stations(held))
        holders = {name for vehicle in vehicles if vehicle.start for name in vehicle.start.parcels}
        for name in (name for names in held.values() for name in names if name not in holders):
            self.reasons[name] = "No drone may start where it was unloaded."
        items = [item for item in items if item.id not in self.reasons]
        resumed = replace(resumed, assignments=assignments(cut, self.starts, vehicles, items))
        return replace(rest, deliveries=tuple(items), resumed=resumed, resumed_fleet=vehicles)

    def _site_of(self, name: str) -> int:
        place = self.parcels.where[name].place
        assert place is not None
        return place

    def _is_held(self, name: str) -> bool:
        """Whether a parcel is at a site from which only that site's drones can take it."""
        place = self.parcels.where[name].place
        if place is None:
            return False
        site = self.whole.site_at[place]
        return site.kind != "depot" or self.whole.delivery_named[name].warehouse not in (None, site.id)

    def _order(self, item: Delivery) -> Delivery | None:
        """An order as it is to be planned from where its parcel is."""
        where, news = self.parcels.where[item.id], self.cut.news
        failure = self._failures.get(item.id)
        retry_s = failure.until_s or 0.0 if failure else 0.0
        if where.sortie is not None or where.truck in news.out:
            self.reasons[item.id] = ""
            return None
        if where.place is not None:
            site = self.whole.names[where.place]
            item = replace(item, warehouse=site, ordered_s=max(item.ordered_s, where.since_s))
            if item.id in self.parcels.transfers:  # A plan holds one transfer for each parcel.
                item = replace(item, serve_by=site)
        if self.whole.own_fleet:
            return replace(item, ordered_s=max(item.ordered_s, retry_s))
        if where.truck or item.only_picks_up:
            retry_s = max(retry_s, item.ordered_s if item.only_picks_up else 0.0)
            item = replace(item, ordered_s=0.0)
        if where.truck and where.since_s:
            return self._from_drone(item, where, retry_s)
        return self._not_before(item, retry_s)

    def _from_drone(self, item: Delivery, where: Where, retry_s: float) -> Delivery | None:
        """An order whose parcel a drone still has.

        The parcel is on its way back to its truck. No drone can have left with it before its window opens.
        """
        if item.serve_by is None and self.whole.on_road[item.place]:
            return self._not_before(replace(item, serve_by="truck"), max(retry_s, where.since_s))
        drone = self.whole.settings.drone
        longest_s = drone.usable_s + drone.parcels * (drone.handling_s + drone.service_s) + drone.swap_s
        return self._not_before(item, max(retry_s, where.since_s + longest_s))

    def _not_before(self, item: Delivery, from_s: float) -> Delivery | None:
        if from_s <= max(item.earliest_s, self.cut.at_s):
            return item
        settings = self.whole.settings
        service_s = item.service(settings.truck.service_s) if settings.windows == "handover" else 0.0
        given = item.windows or [(item.earliest_s, item.latest_s)]
        windows = [(max(opens_s, from_s), closes_s) for opens_s, closes_s in given if closes_s >= from_s + service_s]
        if not windows:
            words = settings.clock.words
            self.reasons[item.id] = (
                f"Its window closes at {words(item.latest_s)}, and it must wait until {words(from_s)}."
            )
            return None
        return replace(item, earliest_s=windows[0][0], windows=tuple(windows) if len(windows) > 1 else ())

    def _tracks(self) -> list[Track]:
        whole, cut = self.whole, self.cut
        tracks = []
        for legs in cut.kept.values() if whole.separates else ():
            if cut.back_s(legs) > cut.at_s:
                tracks += tracks_of(whole, legs, [cut.news.ground_line(leg) for leg in legs])
        return tracks
