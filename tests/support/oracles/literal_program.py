"""The formulation of Amorosi et al. (2020, section 4), numbered as there, for the tests and the benchmark.

Three things differ, or it would not be the same model. The drive and the missions must fit in a slot. As printed, (13)
and (14) force the last delivery into the last slot, and (10) has no solution when the vehicle moves: here they say what
the text says. And (20) lets the vehicle stay at the depot all day.
"""

import itertools
from typing import Any

import numpy as np

from geodelivery.planners.mothership.highs_wrapper import Program
from geodelivery.planners.mothership.slot_model import Day


def literal_program(day: Day, *, serve_all: bool = True) -> Program:
    p, prices = Program(), day.prices
    stops, drones, slots = range(len(day.places)), range(day.drones), range(1, day.slots + 1)
    links = [(i, j) for i in stops for j in stops if j == 0 or day.drive_s[i, j] <= day.slot_s]
    trips = [(i, j) for j, i in np.argwhere(np.isfinite(day.mission_wh)).tolist()]
    customers = sorted({j for _, j in trips})
    p.offset = prices["stored"] * day.drones * day.slots * day.full_wh + prices["served"] * len(customers)
    p.add("last", prices["time"], day.slots)
    for t in (0, *slots):
        for i, j in links:
            if t or i == 0:  # (4)
                p.add(("z", i, j, t), prices["vehicle"] * day.drive_wh[i, j], whole=True)
                p.add(("f", i, j, t), most=day.slots)
                p.row([(("f", i, j, t), 1), (("z", i, j, t), -day.slots)], most=0)  # (11)
        p.row([(("z", i, j, t), 1) for i, j in links], 1, 1)  # (7), (8)
    p.row([(("z", i, 0, day.slots), 1) for i in stops], 1, 1)
    for t in slots:
        for i in stops:
            p.add(("y", i, t), whole=True)
            p.row([(("y", i, t), -1), *((("z", j, i, t - 1), 1) for j in stops)], 0, 0)  # (5)
            p.row([(("y", i, t), -1), *((("z", i, j, t), 1) for j in stops)], 0, 0)  # (6)
            if i:  # (10)
                p.row(
                    [(("y", i, t), -1)]
                    + [term for j in stops for term in ((("f", i, j, t), 1), (("f", j, i, t - 1), -1))],
                    0,
                    0,
                )
        for d in drones:
            _add_drone_slot(p, day, trips, d, t)
        # (12) to (14): only the way home leads to the depot, and nothing is delivered after it.
        so_far = [(("z", i, 0, earlier), day.drones) for i in stops[1:] for earlier in range(t)]
        p.row(so_far + [(("x", i, j, d, t), 1) for i, j in trips for d in drones], most=day.drones)
    for j in customers:  # (1), or (25)
        p.row([(("x", i, j, d, t), 1) for i, d, t in itertools.product(stops, drones, slots)], int(serve_all), 1)
    for i, j in links:
        if i != j:
            p.row([(("z", i, j, t), 1) for t in (0, *slots)], most=1)  # (9)
    p.row([(("z", i, 0, t), 1) for i in stops[1:] for t in slots], most=1)  # (20)
    return p


def _add_drone_slot(p: Program, day: Day, trips: list[tuple[int, int]], d: int, t: int) -> None:
    p.add(("w", d, t), whole=True)
    p.add(("e", d, t), -day.prices["stored"], day.full_wh)  # (16)
    flights: list[Any] = [("x", i, j, d, t) for i, j in trips]
    for name, (i, j) in zip(flights, trips):
        p.add(name, day.prices["drone"] * day.mission_wh[j, i] - day.prices["served"], whole=True)
        p.row([(name, 1), (("y", i, t), -1)], most=0)  # (3)
        p.row([("last", 1), (name, -t)], least=0)  # (23)
        if late := [
            (("z", came, i, t - 1), 1)
            for came in range(len(day.places))
            if day.drive_s[came, i] + day.mission_s[j, i] > day.slot_s
        ]:
            p.row([(name, 1), *late], most=1)
    p.row([(name, 1) for name in flights] + [(("w", d, t), 1)], most=1)  # (2), (19)
    p.row([(("e", d, t), 1)], least=day.full_wh - day.usable_wh)  # (17)
    spent = [(name, day.mission_wh[j, i]) for name, (i, j) in zip(flights, trips)]
    p.row(
        [(("e", d, t), 1), (("e", d, t - 1), -1), (("w", d, t), -day.full_wh), *spent], most=day.full_wh * (t == 1)
    )  # (15), (18)
