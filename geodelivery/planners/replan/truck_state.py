"""Where each truck stands at the cut: its stops and drives that stay, and when it is free to go on."""

from dataclasses import dataclass, field, replace

from geodelivery.model.plan import Drive, Stop, grouped
from geodelivery.model.vehicles import Vehicle
from geodelivery.planners.replan.cut import Cut, Try, trip_of
from geodelivery.planners.replan.events import Legs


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
    awaited: list[int] = field(default_factory=list)  # the sorties whose drones it has yet to take in


def truck_states(cut: Cut) -> dict[str, TruckState]:
    """The state of each truck. This adds to the cut what stays of each truck's hand-overs and sorties."""
    plan = cut.news.plan
    stops = grouped(sorted(plan.stops, key=lambda stop: stop.seq), lambda stop: stop.vehicle)
    drives = grouped(sorted(plan.drives, key=lambda drive: drive.seq), lambda drive: drive.vehicle)
    handed = grouped((tried for tried in cut.tries if tried[1].sortie is None), lambda tried: tried[1].vehicle)
    sorties = grouped(cut.news.sorties.values(), lambda legs: legs[0].supplier)
    return {
        truck.id: _Truck(
            cut, truck, stops.get(truck.id, []), handed.get(truck.id, []), sorties.get(truck.id, [])
        ).standing(drives.get(truck.id, []))
        for truck in cut.problem.trucks
    }


class _Truck:
    """One truck's day in the last plan. `sorties` are those that it launches or supplies."""

    def __init__(self, cut: Cut, truck: Vehicle, stops: list[Stop], handed: list[Try], sorties: list[Legs]) -> None:
        self.cut = cut
        self.at_s = cut.at_s
        self.truck = truck
        self.stops = stops
        self.handed = handed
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
        truck_state.stops, truck_state.drives = self.stops[: seq + 1], drives[:seq]
        stop = truck_state.stops[-1]
        is_last = stop is self.stops[-1]
        truck_state.is_finished = truck_state.lost_on is not None or (is_last and stop.depart_s <= self.at_s)
        done = seq + truck_state.is_finished
        self.cut.handed |= {
            outcome.id for _, outcome in self.handed if outcome.event is None and (outcome.stop_seq or 0) < done
        }
        truck_state.unloaded = {at for at in self._unloadings() if at < done}
        has_work = self._has_work(stop)
        if truck_state.is_finished:
            has_work = False
        elif is_driving:
            self._arrive(stop)
        else:
            self._stay(stop)
        self._await_drones()
        is_on_the_road = truck_state.lost_on is not None or self.truck.id in self.cut.news.plan.out
        if seq > 0 or is_on_the_road or (truck_state.is_finished and self._has_worked()):
            truck_state.trip = trip_of(truck_state.stops, seq)
        elif not self._has_worked():
            self.state = TruckState(self.truck, self.stops, max(self.at_s, self.truck.earliest_s))
        ends_a_trip = (
            (stop.reload or is_last or self.is_out) and not truck_state.stops[-1].reload and not is_on_the_road
        )
        truck_state.is_home = seq > 0 and stop.place_no == self.truck.depot and ends_a_trip and not has_work

    def _has_worked(self) -> bool:
        has_flown = any(legs[0].sortie in self.cut.kept for legs in self.sorties)
        return has_flown or any(outcome.id in self.cut.handed or outcome.event for _, outcome in self.handed)

    def _unloadings(self) -> set[int]:
        rides = self.cut.news.plan.rides
        seqs = {self.cut.stop_seq(legs) for legs in self.sorties if legs[0].carrier is None}
        seqs |= {ride.off_seq for ride in rides if ride.unloaded and ride.vehicle == self.truck.id}
        return {seq for seq in seqs if seq is not None}

    def _from(self, stop: Stop) -> list[Legs]:
        return [legs for legs in self.sorties if self.cut.stop_seq(legs) == stop.seq]

    def _has_work(self, stop: Stop) -> bool:
        """Whether it has parcels to see to there."""
        return bool(self._from(stop)) or any(outcome.stop_seq == stop.seq for _, outcome in self.handed)

    def _parking_s(self, stop: Stop) -> float | None:
        """How long it takes to park for work at a stop, or None where the truck was not going to do any."""
        meets = any(
            legs[-1].carrier
            and legs[-1].to_no == stop.place_no
            and stop.arrive_s - 1e-6
            <= self.cut.back_s(legs) - self.cut.news.delay_s(legs[0].sortie)
            <= stop.depart_s + 1e-6
            for legs in self.sorties
        )
        if stop.reload or not (self._has_work(stop) or meets):
            return None
        has_driven = stop.seq > 0 and self.stops[stop.seq - 1].place_no != stop.place_no
        return self.truck.type.parking_s if has_driven else 0.0

    def _arrive(self, stop: Stop) -> None:
        """Cut the day of a truck that is on its way to a stop.

        The drive is finished. All that was to be done at its end is open.
        """
        truck_state = self.state
        drive = truck_state.drives[-1]
        arrive_s = stop.arrive_s + self.late_s
        truck_state.drives[-1] = replace(
            drive, end_s=arrive_s, road_s=drive.free_s, delay_s=drive.delay_s + self.late_s
        )
        truck_state.stops[-1] = Stop(stop.vehicle, stop.seq, stop.place_no, arrive_s, arrive_s)
        parking_s = self._parking_s(stop)
        truck_state.ready_s = stop.arrive_s
        truck_state.parking_left_s = parking_s or 0.0
        truck_state.takes_work = parking_s is not None
        truck_state.is_bare = True

    def _stay(self, stop: Stop) -> None:
        """What has begun at the stop is finished."""
        truck_state, cut = self.state, self.cut
        sorties = self._from(stop)
        reloads = stop.reload and not self.is_out and self._loading_ends_s(stop) - self.truck.type.reload_s < self.at_s
        unloads = self._unloads(stop, [legs for legs in sorties if legs[0].carrier is None])
        carried = [legs for legs in sorties if legs[0].carrier]
        is_batch = cut.problem.settings.rules.batches and cut.has_begun(carried)
        for legs in carried:
            if is_batch or (not cut.problem.settings.rules.batches and cut.is_being_loaded(legs)):
                cut.keep_if_sound(legs)
        flown = [legs for legs in carried if legs[0].sortie in cut.kept]
        is_closed = reloads or unloads or (is_batch and bool(flown))
        ends_s = [stop.depart_s] if reloads or unloads else []
        ends_s += self._hand_overs_end_s(stop, in_any_case=unloads, if_same=is_closed)
        ends_s += self._drones_end_s(stop, flown)
        truck_state.is_bare = not ends_s
        rests = self._keeps_break(stop, max([self.at_s, *ends_s]), flown)
        if stop.break_start_s is not None and rests:
            ends_s.append(stop.break_start_s + stop.break_s)
        depart_s = max([self.at_s, stop.arrive_s, *ends_s])
        truck_state.stops[-1] = replace(stop, depart_s=depart_s, reload=reloads)
        if not rests:
            truck_state.stops[-1] = replace(truck_state.stops[-1], break_start_s=None, break_s=0.0)
        parking_s = self._parking_s(stop)
        truck_state.ready_s = depart_s
        truck_state.parking_left_s = max(0.0, stop.arrive_s + (parking_s or 0.0) - depart_s)
        truck_state.takes_work = parking_s is not None and not is_closed
        if unloads:
            truck_state.unloaded.add(stop.seq)

    def _keeps_break(self, stop: Stop, fixed_until_s: float, flown: list[Legs]) -> bool:
        """Whether a stop's break comes before the end of what is fixed there. It gives way to a late drone's return."""
        start_s = stop.break_start_s
        if start_s is None or start_s >= fixed_until_s:
            return False
        return start_s < self.at_s or not any(legs[0].sortie in self.cut.news.delays for legs in flown)

    def _loading_ends_s(self, stop: Stop) -> float:
        rests_last = stop.break_start_s is not None and stop.break_start_s + stop.break_s >= stop.depart_s - 1e-6
        return stop.depart_s - stop.break_s if rests_last else stop.depart_s

    def _unloads(self, stop: Stop, supplied: list[Legs]) -> bool:
        """Whether the driver has begun to unload for a site's drones, and goes on with it."""
        rides = self.cut.news.plan.rides
        if any(ride.unloaded and (ride.vehicle, ride.off_seq) == (stop.vehicle, stop.seq) for ride in rides):
            return True
        if any(legs[0].sortie in self.cut.kept for legs in supplied):
            return True
        has_begun = self._loading_ends_s(stop) - len(supplied) * self.truck.type.service_s < self.at_s
        return bool(supplied) and has_begun and not self.cut.is_disturbed(stop.vehicle)

    def _hand_overs_end_s(self, stop: Stop, *, in_any_case: bool, if_same: bool) -> list[float]:
        """Keep those that have begun. The others may stay too."""
        ends_s = []
        for item, outcome in self.handed:
            if outcome.stop_seq != stop.seq or outcome.delivered_s is None:
                continue
            begins_s = outcome.delivered_s - item.service(self.truck.type.service_s)
            has_begun = begins_s < self.at_s or outcome.delivered_s <= self.at_s or outcome.event is not None
            goes_on = if_same and self.cut.is_same(item.id) and not self.cut.is_disturbed(stop.vehicle)
            if has_begun or in_any_case or goes_on:
                ends_s.append(outcome.delivered_s)
                if outcome.event is None:
                    self.cut.handed.add(item.id)
        return ends_s

    def _drones_end_s(self, stop: Stop, flown: list[Legs]) -> list[float]:
        """Until when drones keep the driver at a stop.

        In hubs the driver waits for them. In tandem, only launches and recoveries that have begun take time.
        """
        cut = self.cut
        if cut.problem.settings.rules.batches:
            aloft = {legs[0].vehicle: cut.back_s(legs) for legs in flown if cut.back_s(legs) > self.at_s}
            held_s = [
                max(back_s + cut.news.late_s(name), cut.news.held_until_s(name)) for name, back_s in aloft.items()
            ]
            return [cut.back_s(legs) for legs in flown] + held_s
        taken = (legs for legs in self._carried() if self._is_taken_in(legs) and legs[-1].to_no == stop.place_no)
        return [legs[0].start_s for legs in flown] + [end for end in map(cut.back_s, taken) if end >= stop.arrive_s]

    def _carried(self) -> list[Legs]:
        return [legs for legs in self.sorties if legs[0].carrier and legs[0].sortie in self.cut.kept]

    def _is_taken_in(self, legs: Legs) -> bool:
        last = legs[-1]
        if last.landed:
            return last.fetched_s is not None and last.fetched_s < self.at_s
        seq = self.cut.news.taken_in.get(last.sortie)
        if seq is None:
            return last.end_s < self.at_s
        has_flown_again = any(
            flown[0].vehicle == last.vehicle and flown[0].start_s >= last.end_s for flown in self._carried()
        )
        return has_flown_again or seq < self.state.stops[-1].seq + self.state.is_finished

    def _await_drones(self) -> None:
        """Note the drones that a tandem truck has yet to take in.

        A drone lands where it was to be caught, unless both will be there as planned.
        """
        cut = self.cut
        for legs in self._carried() if cut.problem.settings.rules.meets else ():
            last = legs[-1]
            if self._is_taken_in(legs):
                continue
            self.state.awaited.append(last.sortie)
            is_late = self.late_s or cut.news.late_s(last.vehicle) or cut.news.delay_s(last.sortie)
            if last.landed or last.sortie in cut.news.taken_in or self.is_out or is_late:
                land(cut, last.sortie)


def land(cut: Cut, sortie: int) -> None:
    *legs, last = cut.kept[sortie]
    cut.kept[sortie] = [*legs, replace(last, landed=True, fetched_s=None)]
