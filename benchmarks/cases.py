"""Problems that the benchmarks and the tests share."""

import json
import math
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from pyproj import Transformer

import geodelivery as gd
from geodelivery import planners
from geodelivery.check import check
from geodelivery.execution.runner import open_runner
from geodelivery.jit.compiled import cores
from geodelivery.model.plan import Plan
from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.model.totals import totals
from geodelivery.planners.robust import play
from geodelivery.progress import silent
from geodelivery.project.build.case import Case
from geodelivery.project.build.workspace import Workspace
from geodelivery.settings.project import Settings
from geodelivery.studies.robust_search import find_robust

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"
KOURETAS = ROOT / "data" / "kouretas"
UNCOMPARED = {"search.compare": False}
"""For a figure of the search alone, in its time limit."""
RUTLAND_FLEET = {"truck.drones": 4, "depot.drones": 4}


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
    problem = replace(problem, fly_s=fly_s, fly_m=fly_s * problem.settings.drone.speed_ms)
    if scenario is None:
        return problem
    speeds = pd.read_csv(KOURETAS / "restricted/link-speeds.csv", dtype={"from": str, "to": str})
    by_ends = speeds.set_index(["from", "to"])[scenario]
    links = case.driving.network.links.columns
    kmh = np.array([[by_ends[start, end], by_ends[end, start]] for start, end in zip(links["from"], links["to"])])
    drive_s, drive_m = case.matrices_at(kmh)
    return replace(problem, drive_s=drive_s, drive_m=drive_m)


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
    return Problem(settings, sites, tuple(deliveries), drive_m / 12, drive_m, fly_s, straight_m)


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


def rutland_with(folder: Path, count: int, seed: int = 0) -> Path:
    """Rutland's roads, sites, zones and weather, with other deliveries beside its streets, as a project file."""
    project = shared("cases/rutland/project.toml")
    case, random = case_of(project, {"mode": "truck"}), np.random.default_rng(seed)
    links = case.driving.network.links
    streets = links.xy[np.isin(links.highway[links.link], ["residential", "unclassified"])]
    xy = streets[random.choice(len(streets), count)] + random.normal(0, 15, (count, 2))
    lon, lat = Transformer.from_crs(case.places.crs, 4326, always_xy=True).transform(*xy.T)
    weights = random.lognormal(0.1, 0.8, count).round(2)
    pd.DataFrame({"id": range(count), "weight_kg": weights, "lon": lon, "lat": lat}).to_csv(
        folder / "deliveries.csv", index=False
    )
    text = re.sub(r'(roads|sites|zones|weather) = "', rf"\g<0>{project.parent.as_posix()}/", project.read_text())
    (folder / "project.toml").write_text(text)
    return folder / "project.toml"


def measured(*arguments: Any) -> tuple[dict[str, Any], float, float]:
    """Run the command line. Returns its summary, its seconds and its peak memory in GB."""
    began = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, "-m", "geodelivery", *map(str, arguments), "--json"], stdout=subprocess.PIPE
    )
    assert child.stdout is not None
    summary, usage = json.loads(child.stdout.read()), os.wait4(child.pid, 0)[2]
    return summary, time.perf_counter() - began, usage.ru_maxrss / 1e6


def as_options(changes: dict[str, Any]) -> list[str]:
    return [f"--set={key}={value}" for key, value in changes.items()]


def fleet_and_saving(summary: dict[str, Any]) -> str:
    """The cells of a table: trucks and drones used, served, makespan and cost, and then trucks alone at their best."""
    ours = (summary[name] for name in ("trucks_used", "drones_used", "served", "makespan_s", "cost"))
    alone = (summary[f"truck_alone_{name}"] for name in ("served", "makespan_s", "cost", "trucks_used"))
    return " | ".join("-" if value is None else f"{value:.0f}" for value in (*ours, *alone))


def solved_whole(problem: Problem, changes: dict[str, Any] | None = None) -> Plan:
    """A plan that has passed the checker and serves every delivery."""
    plan = solved(problem, changes)
    assert plan.served == len(problem.deliveries)
    return plan


def solved(problem: Problem, changes: dict[str, Any] | None = None) -> Plan:
    """A plan that has passed the checker."""
    problem = changed(problem, changes or {})
    plan = planners.solve(problem)
    assert check(problem, plan) == [], check(problem, plan)[:3]
    return plan


def _totals_of(problem: Problem) -> dict[str, Any]:
    began = time.perf_counter()
    plan = solved_whole(problem)
    return totals(problem, plan) | {"status": plan.status, "seconds": time.perf_counter() - began}


def each_on_one_core(problems: Iterable[Problem], changes: dict[str, Any]) -> pd.DataFrame:
    """The totals of each problem's plan. The cores take a problem each."""
    ready = [changed(problem, changes | UNCOMPARED | {"search.threads": 1}) for problem in problems]
    solved(ready[0], {"search.iterations": 10})  # This loads the compiled kernels.
    with ProcessPoolExecutor(cores()) as pool:
        return pd.DataFrame(pool.map(_totals_of, ready))


def run_parts(*parts: Callable[[], None]) -> None:
    """Run the parts of a benchmark that the command line names, or all."""
    for part in parts:
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            print(f"## {part.__name__}", flush=True)
            try:
                part()
            except FileNotFoundError as error:
                print(f"Skipped: {error}")


def shared(name: str) -> Path:
    if not (SHARED / name).exists():
        raise FileNotFoundError(f"../shared/{name} is absent")
    return SHARED / name
