"""The start of each truck, station and drone in the rest of the day."""

import math
from dataclasses import replace

from geodelivery.model.activities import Activity, Stop
from geodelivery.model.day_under_way import AwaitedDrone, Kit, Start
from geodelivery.model.plan import Flight, grouped
from geodelivery.model.problem import Site
from geodelivery.model.vehicles import Station, Vehicle
from geodelivery.planners.engine import drones_shift_min, fleet_of
from geodelivery.planners.fixed_stops import fixed_stops
from geodelivery.planners.replan.cut import Cut
from geodelivery.planners.replan.last_plan_and_news import Legs, base_name, in_turn
from geodelivery.planners.replan.parcel_state import Parcels
from geodelivery.planners.replan.truck_state import TruckState
from geodelivery.settings.truck import Truck

_ON_THE_DOT_S = 0.002


class Starts:
    def __init__(self, cut: Cut, truck_states: dict[str, TruckState], parcels: Parcels) -> None:
        self.cut = cut
        self.problem = cut.problem
        self.news = cut.news
        self.truck_states = truck_states
        self.parcels = parcels
        self.awaited = {sortie for truck_state in truck_states.values() for sortie in truck_state.awaited}
        kept = sorted(cut.kept.values(), key=lambda legs: legs[0].start_s)
        self.flown = grouped(kept, lambda legs: legs[0].vehicle)
        late = {event.id for event in (*self.news.plan.events, *self.news.events) if event.event == "late"}
        self.drones = sorted({*self.flown, *late, *self.news.out} - set(truck_states), key=in_turn)

    def free_s(self, drone: str) -> float:
        """When a drone is back, and no longer late."""
        back_s = self.cut.back_s(self.flown[drone][-1]) if drone in self.flown else 0.0
        if late_s := self.news.late_s(drone):
            back_s = max(back_s, self.cut.at_s) + late_s
        return max(back_s, self.news.held_until_s(drone))

    def _kits(self, drones: list[str], ready_s: float) -> tuple[tuple[Kit, ...], tuple[Kit, ...]]:
        """Of those drones, the ones that still fly; and all their packs."""
        kits = []
        for name in (drone for drone in drones if drone not in self.news.out):
            last = self.flown[name][-1][-1] if name in self.flown else None
            lacks_wh = (1 - last.battery_left) * self.problem.fleet[last.drone_type].battery_wh if last else 0.0
            kits.append(Kit(name, math.inf if last and last.sortie in self.awaited else self.free_s(name), lacks_wh))
        sorties = sorted(
            (legs for name in drones for legs in self.flown.get(name, [])), key=lambda flown: flown[0].start_s
        )
        packs = {legs[0].battery: self._charged_s(legs) for legs in sorties if legs[0].battery}
        if self.problem.settings.rules.batches and self.problem.settings.hubs.takeoff == "together":
            kits.sort(key=lambda kit: max(kit.ready_s, ready_s))  # They are then taken in turn.
        return tuple(kits), tuple(Kit(name, packs[name]) for name in sorted(packs, key=in_turn))

    def _charged_s(self, legs: Legs) -> float:
        if legs[0].sortie in self.awaited:
            return math.inf
        return self.cut.back_s(legs) + self.problem.fleet[legs[0].drone_type].charge_min * 60

    def _still_flying(self, owned: int | None, drones: list[str]) -> int | None:
        return None if owned is None else max(0, owned - len(self.news.out.intersection(drones)))

    def truck(self, truck_state: TruckState) -> Vehicle:
        truck, problem = truck_state.truck, self.problem
        drones = [name for name in self.drones if base_name(name) == truck.id]
        kits, packs = self._kits(drones, truck_state.ready_s)
        name = truck.id if truck_state.planned or drones else ""
        start = Start(name, truck.depot, truck_state.ready_s, truck.id in self.news.out, drones=kits, packs=packs)
        keys: dict[str, object] = {"drones": self._still_flying(problem.drones_on(truck), drones)}
        if truck_state.stops:
            keys["stops"] = self._stops_ahead(truck_state)
            start = self._under_way(truck_state, start, may_end=start.is_out or not keys["stops"])
        if start.is_out:
            keys["stops"] = None
        return replace(truck, type=truck.type.model_copy(update=keys), start=start)

    def _stops_ahead(self, truck_state: TruckState) -> tuple[str, ...] | None:
        """What is left of `truck.stops`."""
        places = fixed_stops(self.problem, truck_state.truck)
        if places is None:
            return None
        made = {stop.place_no for stop in truck_state.stops[1 : None if truck_state.is_finished else -1]}
        ahead = [place for place in places if place not in made]
        if truck_state.truck.end is not None and truck_state.truck.end not in ahead and truck_state.awaited:
            ahead.append(truck_state.truck.end)
        return tuple(self.problem.names[place] for place in ahead)

    def _under_way(self, truck_state: TruckState, start: Start, *, may_end: bool) -> Start:
        truck, stop = truck_state.truck, truck_state.stops[-1]
        awaited = tuple(self._awaited(self.cut.kept[sortie][-1]) for sortie in truck_state.awaited if not start.is_out)
        aboard = [name for name, where in self.parcels.where.items() if where.truck == truck.id]
        loads = [self.news.orders[name].delivered for name in aboard]
        loads += [item.picked_up for item in self.parcels.pickups_of_trip(truck_state)]
        so_far = truck_state.activities
        if truck_state.is_finished:
            so_far += (again := self._after(stop, truck.type))
            stop = replace(stop, seq=stop.seq + 1, arrive_s=stop.depart_s, activities=tuple(again))
        rested_s = [truck_state.stops[0].depart_s, *(each.end_s for each in so_far if each.kind == "break")][-1]
        return replace(
            start,
            place=stop.place_no,
            parcels=frozenset(aboard),
            is_loaded=truck_state.trip is not None,
            awaited=awaited,
            so_far=tuple(so_far),
            stop=stop,
            takes_work=truck_state.takes_work or truck_state.is_finished,
            parking_left_s=truck_state.parking_left_s,
            is_bare=truck_state.is_bare or truck_state.is_finished,
            may_end=start.is_out
            or truck_state.is_finished
            or (may_end and truck.end in (None, stop.place_no) and not stop.reload),
            load_kg=sum(kg for kg, _ in loads),
            load_m3=sum(m3 for _, m3 in loads),
            left_s=truck_state.stops[0].depart_s,
            rested_s=rested_s,
            driven_m=sum(drive.length_m for drive in truck_state.drives),
        )

    def _awaited(self, last: Flight) -> AwaitedDrone:
        """One that is in the air must be caught as planned."""
        from_s, until_s = last.end_s, last.end_s + _ON_THE_DOT_S
        if last.landed:
            recovery_s = self.problem.fleet[last.drone_type].recovery_s
            from_s, until_s = max(from_s, self.free_s(last.vehicle) - recovery_s), math.inf
        return AwaitedDrone(last.sortie, last.vehicle, last.battery, last.to_no, from_s, until_s)

    def _after(self, last: Stop, rules: Truck) -> list[Activity]:
        """How a truck that had ended its day would begin a stop from which to go out again. A long wait is a break."""
        again = Activity(last.vehicle, "drive", last.place_no, last.depart_s, last.depart_s)
        if rules.break_after_min and self.cut.at_s - last.depart_s >= rules.break_min * 60:
            return [again, replace(again, kind="break", end_s=self.cut.at_s)]
        return [again]

    def stations(self, held: dict[int, list[str]]) -> list[Vehicle]:
        """The stations of the depots, and one at each other site that has some parcels `held`."""
        problem = self.problem
        usual = [station for station in fleet_of(problem) if isinstance(station, Station)]
        sites = (problem.site_at[place] for place in held if place not in {station.depot for station in usual})
        remote = [self._remote(site) for site in sites if site.launch and problem.drones_at(site) != 0]
        stations = []
        for place, at_site in grouped([*usual, *remote], lambda station: station.depot).items():
            drones = self.drones_of(at_site[0].id, len(at_site))
            for station, names in zip(at_site, drones):
                stations.append(self._station(station, names, held.get(place, []), is_remote=station in remote))
        return stations

    def yet_to_supply(self, supplied: set[int]) -> tuple[tuple[Site, ...], dict[int, float], set[str]]:
        """For remote depots that have no parcels yet: the sites with the drones that still fly, until when any of
        those is late, and their names, which are free.
        """
        sites, held_s, late = [], {}, set()
        for site in self.problem.sites:
            drones = [name for name in self.drones if base_name(name) == site.id]
            if drones and site.kind == "remote_depot" and site.place not in supplied:
                late |= (flying := set(drones) - self.news.out)
                held_s[site.place] = max(map(self.free_s, flying), default=0.0)
                site = replace(site, drones=self._still_flying(self.problem.drones_at(site), drones))
            sites.append(site)
        return tuple(sites), held_s, late

    def _remote(self, site: Site) -> Station:
        rules = Truck(drones=self.problem.drones_at(site), shift_min=drones_shift_min(self.problem))
        return Station(site.id, rules, site.place, site.place)

    def drones_of(self, site: str, stations: int) -> list[list[str]]:
        """For each station of a site, its drones that have a name so far. In tandem, each has one."""
        if not self.problem.settings.rules.meets:
            return [[name for name in self.drones if base_name(name) == site]]
        planned = {leg.vehicle for leg in self.news.plan.flights if leg.carrier is None}
        names = sorted((name for name in {*planned, *self.drones} if base_name(name) == site), key=in_turn)
        return [names[number : number + 1] for number in range(stations)]

    def _station(self, station: Vehicle, drones: list[str], held: list[str], *, is_remote: bool) -> Vehicle:
        name = f"{station.id} {drones}"
        drones = [drone for drone in drones if drone in self.drones]
        ready_s = self._person_free_s(drones)
        kits, packs = self._kits(drones, ready_s)
        count = self._still_flying(station.type.drones, drones)
        start = Start(name, station.depot, ready_s, False, frozenset(held), is_remote, kits, packs)
        return replace(station, type=station.type.model_copy(update={"drones": count}), start=start)

    def _person_free_s(self, drones: list[str]) -> float:
        """When the person who prepares a site's drones is free.

        In tandem, once the drone is back. In hubs, once the sorties that stay are prepared.
        """
        at_s = self.cut.at_s
        if self.problem.settings.rules.meets:
            return max([at_s, *map(self.free_s, drones)])
        work = (each for name in drones for legs in self.flown.get(name, []) for each in self.cut.work[legs[0].sortie])
        return max([at_s, *(each.end_s for each in work if each.kind == "prepare")])

    def aircraft(self) -> dict[str, Start]:
        """In dispatch, the start of each drone that is not out."""
        assert self.problem.own_fleet is not None
        starts = {}
        for aircraft in self.problem.own_fleet.aircraft:
            place, ready_s = aircraft.home, max(self.cut.at_s, self.free_s(aircraft.id))
            if aircraft.id in self.flown:
                last = self.flown[aircraft.id][-1]
                place, ready_s = last[-1].to_no, max(ready_s, self._charged_s(last))
            if aircraft.id not in self.news.out:
                starts[aircraft.id] = Start(aircraft.id, place, ready_s)
        return starts
