"""Problems that the tests and the benchmarks share."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

import geodelivery as gd
from geodelivery import planners
from geodelivery.check import check
from geodelivery.execution.runner import open_runner
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.planners.robust_searches import play
from geodelivery.progress import silent
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.build.problem_with_map import Case
from geodelivery.settings.project_sections import Settings
from geodelivery.studies.robust_search import find_robust
from tests.support.matrices import problem_on, with_matrices

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
KOURETAS = ROOT / "data" / "kouretas"
UNCOMPARED = {"search.compare": False}
"""For a figure of the search alone, in its time limit."""


def case_of(project: Path | gd.Project, changes: dict[str, Any] | None = None) -> Case:
    project = gd.load(project) if isinstance(project, Path) else project
    return Workspace().case(project.changed(changes or {})._inputs)


def changed(problem: Problem, changes: dict[str, Any]) -> Problem:
    """The same matrices under other settings."""
    return replace(problem, settings=problem.settings.changed(changes))


def restricted_problem(case: Case, airspace: str, scenario: str | None) -> Problem:
    """The second stage of the Kouretas study, from its tables. `case` is that of open-sky.toml."""
    problem = case.problem
    fly_s = np.full_like(problem.fly_s, np.inf)
    for row in pd.read_csv(KOURETAS / "restricted/flight-times.csv", dtype=str).itertuples():
        if row.airspace == airspace:
            ends = problem.place_of(row.site, "site"), problem.place_of(row.delivery, "delivery")
            fly_s[ends] = fly_s[ends[::-1]] = float(row.one_way_s)
    problem = with_matrices(problem, fly_s=fly_s, fly_m=fly_s * problem.settings.drone.speed_ms)
    if scenario is None:
        return problem
    speeds = pd.read_csv(KOURETAS / "restricted/link-speeds.csv", dtype={"from": str, "to": str})
    by_ends = speeds.set_index(["from", "to"])[scenario]
    links = case.driving.network.links.columns
    kmh = np.array([[by_ends[start, end], by_ends[end, start]] for start, end in zip(links["from"], links["to"])])
    roads = case.roads_at(kmh)[0]
    return with_matrices(problem, drive_s=roads.drive_s, drive_m=roads.drive_m)


ROBUST_TARGETS = {"p90": 17065.9, "p80": 17169.9, "p70": 17907.7, "p60": 30033.7}


def kouretas_robust(changes: dict[str, Any] | None = None) -> list[tuple[np.ndarray, np.ndarray]]:
    """At each weather threshold, the makespans of one plan for the 15 scenarios, and each scenario's best."""
    case = case_of(KOURETAS / "restricted/open-sky.toml")
    drive_s = np.array([[restricted_problem(case, "", f"s{number}").drive_s] for number in range(1, 16)], np.float32)
    problems = [changed(restricted_problem(case, name, "mean_kmh"), changes or {}) for name in ROBUST_TARGETS]
    with open_runner(None, None, None, silent) as runner:
        findings = find_robust(problems, drive_s, 15, runner)
    return [
        (play(problem, [own.robust], drive_s)[0].makespan_s, own.best_s) for problem, own in zip(problems, findings)
    ]


def random_problem(seed: int, parcels: int, changes: dict[str, Any] | None = None, *, windows: float = 0) -> Problem:
    """Sites of every kind, and deliveries of which some are heavy, off the roads, bound to a vehicle or at one address.

    `windows` is the share of deliveries with a time window.
    """
    random = np.random.default_rng(seed)
    drone = {"endurance_min": float(random.uniform(15, 40)), "handling_s": float(random.choice([30, 120, 300]))}
    drone |= {"payload_exponent": float(random.choice([0, 1])), "lands_to_deliver": bool(random.random() < 0.7)}
    settings = Settings.parse({"drone": drone}, "random").changed(changes or {})
    sites = (Site("D", "depot", 0, bool(random.random() < 0.7)), Site("R", "remote_depot", 1), Site("H", "hub", 2))
    places = [3 + at if random.random() < 0.85 else int(random.integers(0, 3 + at)) for at in range(parcels)]
    deliveries = []
    for at, place in enumerate(places):
        opens_s = float(random.uniform(0, 6000))
        window = (opens_s, opens_s + float(random.uniform(200, 5000))) if random.random() < windows else (0.0, math.inf)
        serve_by = random.choice([None, "truck", "drone", "R"], p=[0.88, 0.04, 0.04, 0.04])  # type: ignore[arg-type]
        service_s = float(random.uniform(10, 200)) if random.random() < 0.2 else None
        weight_kg, launch = float(random.uniform(0.1, 3)), bool(random.random() < 0.4)
        deliveries.append(Delivery(f"p{at}", place, weight_kg, launch, serve_by, service_s, *window))
    xy = random.uniform(0, 20_000, (3 + parcels, 2))
    straight_m = np.hypot(*(xy[:, None] - xy[None]).T)
    drive_m = straight_m * random.uniform(1.1, 1.6, straight_m.shape)
    for via in range(len(xy)):
        drive_m = np.minimum(drive_m, drive_m[:, [via]] + drive_m[[via]])
    off_road = (random.random(len(xy)) < 0.12) & (np.arange(len(xy)) > 2)
    drive_m[off_road] = drive_m[:, off_road] = np.inf
    fly_s = straight_m / settings.drone.speed_ms + settings.drone.vertical_s
    return problem_on(settings, sites, tuple(deliveries), drive_m / 12, drive_m, fly_s, straight_m)


def random_zones(random: np.random.Generator, count: int, side_m: float = 40_000) -> list[Any]:
    """Round, jagged and hair-thin zones in a square."""
    zones = []
    for number in range(count):
        centre, radius_m = random.uniform(0, side_m, 2), random.uniform(400, 2000)
        corners = (24, 9, 2)[number % 3]
        angles = np.linspace(0, 2 * np.pi, corners, endpoint=False) + random.uniform(0, 6)
        radii = radius_m * (random.uniform(0.3, 1.3, corners) if corners < 24 else 1)
        ring = centre + np.column_stack([np.cos(angles), np.sin(angles)]) * np.reshape(radii, (-1, 1))
        zones.append(shapely.Polygon(ring) if corners > 2 else shapely.LineString(ring).buffer(1, cap_style="flat"))
    return zones


def open_points(random: np.random.Generator, count: int, zones: list[Any], side_m: float = 40_000) -> np.ndarray:
    xy = random.uniform(0, side_m, (3 * count, 2))
    return xy[shapely.distance(shapely.points(xy), shapely.union_all(zones)) > 2][:count]


def solved(problem: Problem, changes: dict[str, Any] | None = None) -> Plan:
    """A plan that has passed the checker."""
    problem = changed(problem, changes or {})
    plan = planners.solve(problem)
    assert check(problem, plan) == [], check(problem, plan)[:3]
    return plan


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        raise FileNotFoundError(f"../shared/{name} is absent")
    return SHARED / name
