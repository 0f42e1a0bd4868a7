"""Where each truck stands at the cut: its stops and drives that stay, and when it is free to go on."""

from dataclasses import dataclass, field, replace

from geodelivery.model.activities import Activity, Stop
from geodelivery.model.plan import Drive, grouped
from geodelivery.model.vehicles import Vehicle
from geodelivery.planners.replan.cut import Cut, trip_of
from geodelivery.planners.replan.last_plan_and_news import Legs


@dataclass
class TruckState:
    """Where a truck stands at the cut.

    The last of `stops` is the one that it is at, or drives to. There are none if its day has not begun.
    """

    truck: Vehicle
    planned: list[Stop]
    ready_s: float
    stops: list[Stop] = field(default_factory=list)
    drives: list[Drive] = field(default_factory=list)
    lost_on: Drive | None = None  # the drive amid which it was reported out
    trip: int | None = None  # the stop at which it took on its present load
    is_finished: bool = False  # with the last stop
    is_home: bool = False  # at its depot, where what it still has comes off
    takes_work: bool = False  # these three are as in Start
    parking_left_s: float = 0.0
    is_bare: bool = False
    unloaded: set[int] = field(default_factory=set)  # the stops at which it has supplied a site's drones
    awaited: list[int] = field(default_factory=list)  # the sorties whose drones it has yet to recover

    @property
    def activities(self) -> list[Activity]:
        """Those that stay, without an end."""
        return [activity for stop in self.stops for activity in stop.activities if activity.kind != "end"]


def truck_states(cut: Cut) -> dict[str, TruckState]:
    """The state of each truck. This adds to the cut what stays of each truck's hand-overs and sorties."""
    plan = cut.news.plan
    stops = grouped(plan.stops, lambda stop: stop.vehicle)
    drives = grouped(sorted(plan.drives, key=lambda drive: drive.seq), lambda drive: drive.vehicle)
    sorties = grouped(cut.news.sorties.values(), lambda legs: legs[0].supplier)
    return {
        truck.id: _Truck(cut, truck, stops.get(truck.id, []), sorties.get(truck.id, [])).standing(
            drives.get(truck.id, [])
        )
        for truck in cut.problem.trucks
    }


class _Truck:
    """One truck's day in the last plan. `sorties` are those that it launches or supplies."""

    def __init__(self, cut: Cut, truck: Vehicle, stops: list[Stop], sorties: list[Legs]) -> None:
        self.cut = cut
        self.at_s = cut.at_s
        self.truck = truck
        self.stops = stops
        self.sorties = sorties
        self.late_s = cut.news.late_s(truck.id)
        self.is_out = truck.id in cut.news.out
        self.state = TruckState(truck, stops, max(self.at_s, truck.earliest_s))

    def standing(self, drives: list[Drive]) -> TruckState:
        if self.stops:
            self._cut(drives)
        truck_state = self.state
        if not truck_state.stops and self.late_s and self.stops:
            truck_state.ready_s = max(
                truck_state.ready_s, self.stops[0].depart_s if self.truck.type.leaves_late else 0.0
            )
        truck_state.ready_s = max(truck_state.ready_s + self.late_s, self.cut.news.held_until_s(self.truck.id))
        return truck_state

    def _cut(self, drives: list[Drive]) -> None:
        truck_state = self.state
        seq = sum(stop.depart_s < self.at_s for stop in self.stops[:-1])
        is_driving = seq > 0 and self.stops[seq].arrive_s > self.at_s
        if is_driving and self.is_out:
            seq -= 1
            truck_state.lost_on = drives[seq]
        stop, truck_state.drives = self.stops[seq], drives[:seq]
        is_last = stop is self.stops[-1]
        truck_state.is_finished = truck_state.lost_on is not None or (is_last and stop.depart_s <= self.at_s)
        if truck_state.is_finished:
            last = stop
        elif is_driving:
            last = self._arrive(stop)
        else:
            last = self._stay(stop)
        truck_state.stops = [*self.stops[:seq], last]
        done = truck_state.activities
        self.cut.handed |= {each.order_id for each in done if each.kind == "hand_over" and each.order_id}
        truck_state.unloaded = {each.seq for each in truck_state.stops if each.of("unload")}
        self._await_drones({each.sortie for each in done if each.kind == "recover"})
        is_on_the_road = truck_state.lost_on is not None or self.truck.id in self.cut.news.plan.out
        has_worked = any(each.order_id for each in done)
        if seq > 0 or is_on_the_road or (truck_state.is_finished and has_worked):
            truck_state.trip = trip_of(truck_state.stops, seq)
        elif not has_worked:
            self.state = TruckState(self.truck, self.stops, max(self.at_s, self.truck.earliest_s))
        ends_a_trip = (stop.reload or is_last or self.is_out) and not last.reload and not is_on_the_road
        has_work = not truck_state.is_finished and any(each.order_id for each in stop.work)
        truck_state.is_home = seq > 0 and stop.place_no == self.truck.depot and ends_a_trip and not has_work

    def _parking_s(self, stop: Stop) -> float | None:
        """How long it takes to park for work at a stop, or None where the truck was not going to do any."""
        if stop.reload or not any(activity.needs_parking for activity in stop.work):
            return None
        has_driven = stop.seq > 0 and self.stops[stop.seq - 1].place_no != stop.place_no
        return self.truck.type.parking_s if has_driven else 0.0

    def _arrive(self, stop: Stop) -> Stop:
        """What stays of a stop that the truck is driving to: the drive is finished, and all work there is open."""
        truck_state = self.state
        drive = truck_state.drives[-1]
        arrive_s = stop.arrive_s + self.late_s
        truck_state.drives[-1] = replace(
            drive, end_s=arrive_s, road_s=drive.free_s, delay_s=drive.delay_s + self.late_s
        )
        parking_s = self._parking_s(stop)
        truck_state.ready_s = stop.arrive_s
        truck_state.parking_left_s = parking_s or 0.0
        truck_state.takes_work = parking_s is not None
        truck_state.is_bare = True
        arrival = replace(stop.activities[0], end_s=arrive_s)
        return replace(stop, arrive_s=arrive_s, depart_s=arrive_s, activities=(arrival,))

    def _stay(self, stop: Stop) -> Stop:
        """What stays of the stop at which the truck stands. Parking alone is broken off."""
        truck_state, cut = self.state, self.cut
        reloads = not self.is_out and any(map(cut.has_begun, stop.of("reload")))
        unloads = self._unloads(stop)
        flown = self._keep_sorties(stop)
        is_closed = reloads or unloads or (cut.problem.settings.rules.batches and bool(flown))

        def stays(activity: Activity) -> bool:
            if activity.kind in ("prepare", "swap"):
                return activity.sortie in cut.kept
            if activity.kind == "hand_over":
                goes_on = is_closed and cut.is_same(activity.order_id or "") and not cut.is_disturbed(stop.vehicle)
                return cut.has_begun(activity) or activity.end_s <= self.at_s or unloads or goes_on
            known = {"reload": reloads, "unload": unloads, "attempt": True, "recover": cut.has_begun(activity)}
            return known.get(activity.kind, cut.has_begun(activity) or reloads or unloads)

        work = [activity for activity in stop.work if activity.kind not in ("park", "break") and stays(activity)]
        ends_s = [activity.end_s for activity in work] + self._waits_s(flown)
        ends_s += [stop.depart_s] if reloads or unloads else []
        truck_state.is_bare = not ends_s
        work += [rest for rest in stop.of("break") if self._keeps_break(rest, max([self.at_s, *ends_s]), flown)]
        depart_s = max([self.at_s, stop.arrive_s, *ends_s, *(activity.end_s for activity in work)])
        parks = [replace(park, end_s=min(park.end_s, depart_s)) for park in stop.of("park") if park.start_s < depart_s]
        parking_s = self._parking_s(stop)
        truck_state.ready_s = depart_s
        truck_state.parking_left_s = max(0.0, round((parking_s or 0.0) - sum(park.duration_s for park in parks), 9))
        truck_state.takes_work = parking_s is not None and not is_closed
        in_order = (activity for activity in stop.work if activity in work)
        return replace(stop, depart_s=depart_s, activities=(stop.activities[0], *parks, *in_order))

    def _keep_sorties(self, stop: Stop) -> list[Legs]:
        """Keep the launches at a stop that are being prepared, in hubs with their batch. Returns all that are kept."""
        cut = self.cut
        launched = [legs for legs in self.sorties if legs[0].carrier and cut.stop_seq(legs) == stop.seq]
        is_batch = cut.problem.settings.rules.batches and any(map(cut.is_being_loaded, launched))
        return [legs for legs in launched if (is_batch or cut.is_being_loaded(legs)) and cut.keep_if_sound(legs)]

    def _keeps_break(self, rest: Activity, fixed_until_s: float, flown: list[Legs]) -> bool:
        """Whether a stop's break comes before the end of what is fixed there. It gives way to a late drone's return."""
        gives_way = not self.cut.has_begun(rest) and any(legs[0].sortie in self.cut.news.delays for legs in flown)
        return rest.start_s < fixed_until_s and not gives_way

    def _unloads(self, stop: Stop) -> bool:
        """Whether the driver has begun to unload for a site's drones, and goes on with it."""
        cut = self.cut
        if any(
            ride.unloaded and (ride.vehicle, ride.off_seq) == (stop.vehicle, stop.seq) for ride in cut.news.plan.rides
        ):
            return True
        supplied = (legs for legs in self.sorties if not legs[0].carrier and cut.stop_seq(legs) == stop.seq)
        has_begun = any(map(cut.has_begun, stop.of("unload"))) and not cut.is_disturbed(stop.vehicle)
        return has_begun or any(legs[0].sortie in cut.kept for legs in supplied)

    def _waits_s(self, flown: list[Legs]) -> list[float]:
        """In hubs, until when the driver waits for the drones of a stop."""
        cut = self.cut
        if not cut.problem.settings.rules.batches:
            return []
        aloft = {legs[0].vehicle: cut.back_s(legs) for legs in flown if cut.back_s(legs) > self.at_s}
        held_s = [max(back_s + cut.news.late_s(name), cut.news.held_until_s(name)) for name, back_s in aloft.items()]
        return [cut.back_s(legs) for legs in flown] + held_s

    def _await_drones(self, recovered: set[int | None]) -> None:
        """Note the drones that a tandem truck has yet to recover.

        A drone lands where it was to be caught, unless both will be there as planned.
        """
        cut = self.cut
        for last in (legs[-1] for legs in self.sorties) if cut.problem.settings.rules.meets else ():
            if last.sortie not in cut.kept or last.sortie in recovered:
                continue
            self.state.awaited.append(last.sortie)
            is_late = self.late_s or cut.news.late_s(last.vehicle) or cut.news.delay_s(last.sortie)
            if last.landed or not cut.problem.is_caught(last.carrier, last.to_no) or self.is_out or is_late:
                land(cut, last.sortie)


def land(cut: Cut, sortie: int) -> None:
    *legs, last = cut.kept[sortie]
    cut.kept[sortie] = [*legs, replace(last, landed=True, fetched_s=None)]
