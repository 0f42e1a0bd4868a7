"""Generated days with breaks, skills, two windows and priorities, for the engine and for VROOM."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import vroom

import geodelivery as gd
from geodelivery.jit.compiled import cores

HOUR = 3600
STOPS = 200
SHIFT_S = 9 * HOUR
BREAK_AFTER_S, BREAK_S = int(4.5 * HOUR), 45 * 60
CAPACITY_KG = 400
PER_TRUCK, PER_KM = 50, 0.5
SKILLS = ("cold", "lift")
_WINDOWS = (((0, 2), (5, 7)), ((1, 3), (6, 8)), ((2, 4), (7, 8.5)), ((0, 4),), ((4, 8.5),))
_VROOM_PRIORITY = (0, 1, 100)
"""VROOM maximises the sum of the priorities. With these, one order of a level outweighs all those below it."""


class Day(NamedTuple):
    """The depot is place 0."""

    xy: np.ndarray
    time_s: np.ndarray
    length_m: np.ndarray
    orders: pd.DataFrame
    skills: list[list[str]]


class Result(NamedTuple):
    served: tuple[int, ...]  # by priority, the highest first
    cost: float


def generated_day(seed: int, trucks: int) -> Day:
    """Half of the stops lie in six towns. The fewest trucks cannot serve them all."""
    random = np.random.default_rng(seed)
    towns = random.uniform(0, 30_000, (6, 2))[random.integers(6, size=STOPS // 2)]
    xy = np.vstack([[15_000, 15_000], random.normal(towns, 1500), random.uniform(0, 30_000, (STOPS // 2, 2))])
    length_m = (1.3 * np.hypot(*(xy[:, None] - xy[None]).T)).round()
    orders = pd.DataFrame(
        {
            "id": range(1, STOPS + 1),
            "weight_kg": random.integers(1, 20, STOPS),
            "service_s": random.integers(3, 12, STOPS) * 60,
            "priority": random.choice(3, STOPS, p=[0.7, 0.2, 0.1]),
            "needs": random.choice(["", *SKILLS], STOPS, p=[0.7, 0.15, 0.15]),
            "spans": [(np.array(_WINDOWS[own]) * HOUR).astype(int) for own in random.integers(5, size=STOPS)],
        }
    )
    skills = [[list(SKILLS), ["cold"], ["lift"], []][number % 4] for number in range(trucks)]
    return Day(xy, (length_m / 11).round(), length_m, orders, skills)


def as_project(day: Day) -> gd.Project:
    points = gpd.GeoSeries.from_xy(*(day.xy + np.array([500_000, 5_500_000])).T, crs=32632)
    windows = ["; ".join(f"{opens}-{closes}" for opens, closes in spans) for spans in day.orders["spans"]]
    deliveries = day.orders.drop(columns="spans").assign(window=windows)
    origins, targets = np.indices(day.time_s.shape).reshape(2, -1)
    travel = {"from_id": origins, "to_id": targets, "time_s": day.time_s.ravel(), "length_m": day.length_m.ravel()}
    trucks = {"id": [f"van{number}" for number in range(len(day.skills))], "skills": map("; ".join, day.skills)}
    return gd.Project(
        mode="truck",
        objective="cost",
        windows="arrival",
        sites=gpd.GeoDataFrame({"id": [0], "kind": ["depot"]}, geometry=points[:1]),
        deliveries=gpd.GeoDataFrame(deliveries, geometry=points[1:].to_numpy(), crs=points.crs),
        travel=pd.DataFrame(travel),
        trucks=pd.DataFrame(trucks),
        truck={
            "capacity_kg": CAPACITY_KG,
            "shift_s": SHIFT_S,
            "break_after_s": BREAK_AFTER_S,
            "break_s": BREAK_S,
            "cost_per_vehicle": PER_TRUCK,
            "cost_per_km": PER_KM,
            "cost_per_hour": 0,
        },
    )


def result_of(plan: gd.GeoPlan) -> Result:
    served = plan.deliveries["priority"][plan.deliveries["served_by"].notna()]
    return Result(_by_priority(served), round(plan.to_dict()["cost"], 2))


def _by_priority(served: pd.Series) -> tuple[int, ...]:
    return tuple(int((served == level).sum()) for level in (2, 1, 0))


def by_vroom(day: Day) -> Result:
    """Its break has the window that leaves no stretch of the shift too long. It may be taken amid a drive."""
    problem = vroom.Input()
    problem.set_durations_matrix("car", day.time_s.astype(np.uint32))
    problem.set_costs_matrix("car", day.length_m.astype(np.uint32))
    for number, skills in enumerate(day.skills):
        window = vroom.TimeWindow(SHIFT_S - BREAK_AFTER_S - BREAK_S, BREAK_AFTER_S)
        problem.add_vehicle(
            vroom.Vehicle(
                number,
                start=0,
                end=0,
                capacity=[CAPACITY_KG],
                skills={SKILLS.index(skill) for skill in skills},
                time_window=vroom.TimeWindow(0, SHIFT_S),
                breaks=[vroom.Break(0, [window], BREAK_S)],
                costs=vroom.VehicleCosts(fixed=round(PER_TRUCK / PER_KM * 1000)),
            )
        )
    for order in day.orders.itertuples():
        problem.add_job(
            vroom.Job(
                order.id,
                location=order.id,
                default_service=order.service_s,
                delivery=[order.weight_kg],
                skills={SKILLS.index(order.needs)} if order.needs else set(),
                priority=_VROOM_PRIORITY[order.priority],
                time_windows=[vroom.TimeWindow(*span) for span in order.spans.tolist()],
            )
        )
    solution = problem.solve(exploration_level=5, nb_threads=cores())
    steps = solution.routes
    served = day.orders["priority"][day.orders["id"].isin(steps["id"][steps["type"] == "job"])]
    return Result(_by_priority(served), round(solution.summary.cost * PER_KM / 1000, 2))
