"""The routing engine: ruin and recreate under annealing. Code outside it uses only the names of this module.

`build_tables` turns a problem into arrays, `searched` improves some `Routes` over them, and `plan_of` writes those down
as a plan. docs/architecture.md gives the order in which to read the inside.
"""

from geodelivery.planners.engine.data.drone_tables import ADDRESS, DEPOT, NO_LAUNCH, REMOTE, SITE, keeps_drones
from geodelivery.planners.engine.data.records import (
    BY_DRONE,
    BY_TRUCK,
    LAUNCH,
    LOAD,
    NONE,
    PASS,
    RECOVER,
    RELOAD,
    ROUND_TRIP,
    SERVE,
    UNLIMITED,
    is_order,
)
from geodelivery.planners.engine.data.route_owners import drones_shift_min, fleet_of
from geodelivery.planners.engine.data.tables import Tables, build_tables, launch_of, recovery_of
from geodelivery.planners.engine.output.deconflict import cleared_as_they_are
from geodelivery.planners.engine.output.timetable import timetable, timetable_of
from geodelivery.planners.engine.output.unassigned_reasons import explain
from geodelivery.planners.engine.planning import Found, meets_bound, plan_of, proven, searched, timed
from geodelivery.planners.engine.search.chains import (
    HOT,
    WARM,
    anneal_through,
    best_of,
    goal_of,
    improve,
    price_of_a_change,
    score_of,
)
from geodelivery.planners.engine.search.route_lists import (
    Routes,
    Task,
    bare_routes,
    keeps_rules,
    load_state,
    plain_task,
    routes_of,
)
from geodelivery.planners.engine.search.scenario_score import Allowance, Scenarios
from geodelivery.planners.engine.search.u_turns import TURNS_SHARE, headings_for, with_turns
from geodelivery.planners.engine.simulate.traffic_replay import Days, play_days

__all__ = [
    "ADDRESS",
    "BY_DRONE",
    "BY_TRUCK",
    "DEPOT",
    "HOT",
    "LAUNCH",
    "LOAD",
    "NONE",
    "NO_LAUNCH",
    "PASS",
    "RECOVER",
    "RELOAD",
    "REMOTE",
    "ROUND_TRIP",
    "SERVE",
    "SITE",
    "TURNS_SHARE",
    "UNLIMITED",
    "WARM",
    "Allowance",
    "Days",
    "Found",
    "Routes",
    "Scenarios",
    "Tables",
    "Task",
    "anneal_through",
    "bare_routes",
    "best_of",
    "build_tables",
    "cleared_as_they_are",
    "drones_shift_min",
    "explain",
    "fleet_of",
    "goal_of",
    "headings_for",
    "improve",
    "is_order",
    "keeps_drones",
    "keeps_rules",
    "launch_of",
    "load_state",
    "meets_bound",
    "plain_task",
    "plan_of",
    "play_days",
    "price_of_a_change",
    "proven",
    "recovery_of",
    "routes_of",
    "score_of",
    "searched",
    "timed",
    "timetable",
    "timetable_of",
    "with_turns",
]
