"""Random problems that mix drones with all of a truck's rules."""

from dataclasses import replace

import numpy as np

from geodelivery.model.problem import Site
from tests.support.cases import changed
from tests.support.matrices import with_matrices
from tests.support.mixed_problems import mixed_problem, pick

POWER = {
    "load_kg": [0, 3, 12],
    "climb_w": [900, 1100, 2000],
    "cruise_w": [700, 900, 1700],
    "descent_w": [600, 850, 1500],
    "hover_w": [2000, 2400, 3900],
}
OPTIONS = {
    "depot.drones": [None, 0, 1, 2],
    "drone.payload_kg": [4, 12],
    "drone.handling_s": [0, 40, 200],
    "drone.recovery_s": [0, 30],
    "drone.lands_to_deliver": [True, False],
    "drone.launch_at_deliveries": [True, True, False],
    "drone.payload_exponent": [0, 0, 1],
    "drone.cost_per_vehicle": [0, 2],
}
BATTERIES = [
    {},
    {"drone.endurance_min": 15},
    {"drone.power": POWER, "drone.battery_wh": 300},
    {"drone.batteries": 2, "drone.swap_s": 60, "drone.charge_min": 40},
    {"drone.charge_min": 10, "drone.endurance_min": 20},
]
OF_MODE = {
    "hubs": {"hubs.takeoff": ["together", "when_ready"]},
    "tandem": {
        "drone.parcels": [1, 1, 3],
        "tandem.loops": [True, False],
        "tandem.preloaded": [True, False],
        "tandem.lands_at_depot": [False, False, True],
    },
}


def flying_problem(seed, mode, orders, trucks):
    problem = mixed_problem(seed, orders + 2, trucks)
    random = np.random.default_rng([seed, 1])
    changes = {key: pick(random, values) for key, values in (OPTIONS | OF_MODE[mode]).items()}
    batteries = BATTERIES + [{"drone.recharge_rate": 0.5, "drone.endurance_min": 20}] * (mode == "tandem")
    problem = changed(problem, changes | pick(random, batteries) | {"mode": mode})
    sites = (*problem.sites, Site("hub", "hub", 2), Site("remote", "remote_depot", 3))
    serve_by = [None] * 12 + ["drone", "truck", "remote"]
    items = tuple(replace(item, serve_by=pick(random, serve_by)) for item in problem.deliveries[2:])
    fleet = [
        replace(truck, type=truck.type.model_copy(update={"drones": pick(random, [None, 0, 1, 2, 4])}))
        for truck in problem.trucks
    ]
    fly_m = np.minimum(problem.drive_m, problem.drive_m.T) / 1.2
    fly_s = fly_m / 15 + problem.settings.drone.vertical_s
    return with_matrices(
        replace(problem, sites=sites, deliveries=items, own_trucks=tuple(fleet)), fly_m=fly_m, fly_s=fly_s
    )
