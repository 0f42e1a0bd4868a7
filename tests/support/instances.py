"""The public truck-and-drone instances, and generated ones, as problems. Their units count as seconds.

They are solved on one core, as the published methods were.
"""

import io
import re
import tarfile
from typing import Any

import numpy as np

from geodelivery.model.problem import Delivery, Problem, Site
from geodelivery.settings.project_sections import Settings
from tests.support.cases import shared
from tests.support.matrices import problem_on

_PLAIN = {"mode": "tandem", "search.threads": 1, "truck.service_s": 0, "drone.endurance_min": 1e6}
_PLAIN |= {f"drone.{name}": 0 for name in ("service_s", "handling_s", "reserve")}


def from_matrices(drive_s: np.ndarray, fly_s: np.ndarray, changes: dict[str, Any], **columns: Any) -> Problem:
    """Row 0 is the depot. `columns` give each delivery's fields."""
    fly_s = fly_s + np.diag(np.full(len(fly_s), np.inf))
    plain = {
        key: value
        for key, value in _PLAIN.items()
        if key != "drone.endurance_min" or "drone.power.load_kg" not in changes
    }
    deliveries = [
        Delivery(str(at), at, **{name: values[at - 1] for name, values in columns.items()})
        for at in range(1, len(fly_s))
    ]
    return problem_on(
        Settings().changed(plain | changes),
        (Site("0", "depot", 0),),
        tuple(deliveries),
        drive_s,
        drive_s,
        fly_s,
        fly_s,
    )


def euclidean(xy: np.ndarray) -> np.ndarray:
    return np.hypot(*(xy[:, None] - xy[None]).T)


def tspd(name: str) -> Problem:
    text = shared(f"benchmarks/tspd/instances/{name}.txt").read_text()
    truck, drone, _, *rest = re.sub(r"/\*.*?\*/", "", text, flags=re.DOTALL).split()
    distance = euclidean(np.array([rest[0::3], rest[1::3]], float).T)
    return from_matrices(distance * float(truck), distance * float(drone), {})


def fstsp(name: str) -> Problem:
    with tarfile.open(shared("benchmarks/fstsp/murray_chu.tar.xz")) as archive:

        def numbers(file: str) -> np.ndarray:
            member = archive.extractfile(f"murray_chu/{name.removesuffix('_e20')}/{file}.csv")
            assert member is not None
            return np.loadtxt(io.BytesIO(member.read()), delimiter=",")

        drive_s, fly_s = (
            60 * np.column_stack([table[:11, 11], table[:11, 1:11]]) for table in map(numbers, ("tau", "tauprime"))
        )
        eligible = numbers("Cprime")
    changes = {
        "drone.endurance_min": 20,
        "drone.handling_s": 60,
        "drone.recovery_s": 60,
        "tandem": {"loops": False, "preloaded": True},
    }
    return from_matrices(drive_s, fly_s, changes, serve_by=[None if at in eligible else "truck" for at in range(1, 11)])


def pdstsp(name: str) -> Problem:
    lines = next(shared("benchmarks/pdstsp/instances").glob(f"{name}.*")).read_text().splitlines()
    drones, truck_speed, drone_speed = (float(line.split(",")[1]) for line in lines[:3])
    rows = np.loadtxt(lines[3:])
    xy, changes = rows[:, 1:3], {"truck.drones": 0, "depot.drones": int(drones)}
    manhattan = np.abs(xy[:, None] - xy[None]).sum(axis=2)
    return from_matrices(
        manhattan / truck_speed,
        euclidean(xy) / drone_speed,
        changes,
        serve_by=["truck" if flag else None for flag in rows[1:, 3]],
    )


def generated(
    seed: int, count: int, changes: dict[str, Any], *, side_m: float = 16_000, light: int | None = None
) -> Problem:
    """Customers in a square around the depot, with city blocks for the truck. The first `light` can fly."""
    random = np.random.default_rng(seed)
    xy = np.vstack([(0, 0), random.uniform(-side_m / 2, side_m / 2, (count, 2))])
    weights = (
        random.lognormal(0, 0.8, count)
        if light is None
        else np.where(np.arange(count) < light, random.uniform(0.2, 2, count), 9)
    )
    times = {
        "truck.service_s": 60,
        "drone.service_s": 30,
        "drone.handling_s": 20,
        "drone.recovery_s": 20,
        "drone.endurance_min": 20,
    }
    return from_matrices(
        np.abs(xy[:, None] - xy[None]).sum(axis=2) / 10, euclidean(xy) / 18, times | changes, weight_kg=weights.tolist()
    )


def wang_fleet(seed: int, count: int) -> Problem:
    """The fleet of Wang et al. (2019): all drones weigh 2 kg, lift 3 kg and fly 7 km.

    As there, all distances are straight, and nothing but travel takes time. The paper does not give the area, the
    speeds, the weights, the number of vehicles or the trucks' capacity.
    """
    truck_ms = 10
    drone_ms = 18
    random = np.random.default_rng(seed)
    apart_m = euclidean(np.vstack([(0, 0), random.uniform(-8000, 8000, (count, 2))]))
    trucks = 1 + count // 100
    fleet = {
        "truck.count": trucks,
        "truck.capacity_kg": 1.8 * count / trucks,
        "depot.drones": trucks,
        "drone.mass_kg": 2,
        "drone.payload_kg": 3,
        "drone.endurance_min": 7000 / drone_ms / 60,
        "drone.parcels": 12,  # The paper has no limit, and this is the most that the setting takes.
    }
    weights = random.lognormal(0, 0.8, count).tolist()
    return from_matrices(apart_m / truck_ms, apart_m / drone_ms, fleet, weight_kg=weights)


def district(seed: int, customers: int, changes: dict[str, Any], stops: int = 18, side_m: float = 4000) -> Problem:
    """Stops and customers spread over a town district. A battery lasts for about four typical missions."""
    random = np.random.default_rng(seed)
    xy = random.uniform(0, side_m, (stops + customers, 2))
    drone = {
        "speed_ms": 12,
        "altitude_m": 50,
        "endurance_min": 9,
        "battery_wh": 120,
        "service_s": 60,
        "handling_s": 120,
    }
    settings = Settings.parse(
        {"mode": "mothership", "drone": drone, "truck": {"kwh_per_km": 0.25}}, "district"
    ).changed(changes)
    sites = tuple(Site(f"s{at}", "hub" if at else "depot", at) for at in range(stops))
    deliveries = tuple(Delivery(str(at), stops + at) for at in range(customers))
    drive_m, fly_m = np.abs(xy[:, None] - xy[None]).sum(axis=2), euclidean(xy)
    # As in the paper, each stop reaches only some of the customers.
    fly_s = np.where(fly_m <= 0.4 * side_m, fly_m / settings.drone.speed_ms + settings.drone.vertical_s, np.inf)
    return problem_on(settings, sites, deliveries, drive_m / 7, drive_m, fly_s, fly_m)
