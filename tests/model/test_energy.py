"""Power tables, makers' models and wind limits."""

import itertools
import json
import math

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import geodelivery as gd
from geodelivery.cli import app
from geodelivery.model.flight.energy import draw_of, hover_wh, leg_wh, round_trip_reach_m, round_trip_wh
from geodelivery.planners.dispatch.sortie_loading import new_loading, shortest_route
from geodelivery.planners.plan_builder import PlanBuilder, Sortie
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.project_file import parse_changes, parse_lists
from geodelivery.project.starting.from_folder import write_starter
from geodelivery.project.unused_input_notes import notes_on_drones
from geodelivery.settings.form_schema import settings_schema
from geodelivery.settings.project_sections import Settings
from tests.support.drone_energy import matrice_errors, ranges
from tests.support.town import points, shared, town, town_files

POWER = {
    "load_kg": [0, 2.5],
    "climb_w": [900, 1400],
    "cruise_w": [600, 1100],
    "descent_w": [450, 950],
    "hover_w": [1200, 2200],
}
DRONE = {"power": POWER, "battery_wh": 200, "lands_to_deliver": False, "handling_s": 30}


def settings(**values):
    return Settings.parse(values, "test")


def one_warehouse(**values):
    deliveries = points([(1000, 0), (0, 3000), (6000, 0), (0, 0)], id=list("abcd"), weight_kg=[1, 2, 2, 1])
    sites = points([(0, 0)], id=["W"], kind=["depot"])
    return gd.Project(**{"mode": "dispatch", "sites": sites, "deliveries": deliveries, "drone": DRONE} | values)


def reasons(result):
    return result.layers["deliveries"].set_index("id")["reason"].dropna().to_dict()


def test_the_model_fitted_on_two_thirds_of_the_matrice_flights_gives_the_rest():
    fitted, errors = matrice_errors(pd.read_csv(shared("benchmarks/drone-energy/m100-flights.csv")))
    assert (fitted, len(errors)) == (118, 63)
    assert errors.mean() <= 0.025


def test_each_model_gives_its_makers_ranges():
    for _, _, makers_km, ours_km, _ in ranges(pd.read_csv(shared("benchmarks/drone-energy/makers.csv"))):
        assert ours_km == pytest.approx(makers_km, rel=0.1)


def test_a_winged_drone_hovers_at_six_times_its_cruise():
    draw = draw_of(gd.Drone(model="wingcopter-198"), 2.5)
    assert draw.hover_w / draw.cruise_w == pytest.approx(6, rel=0.01)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"drone": {"power": POWER | {"hover_w": [1]}}}, "drone.power: load_kg has 2 values, and hover_w has 1"),
        ({"drone": {"power": POWER | {"load_kg": [1, 3]}}}, "must begin at 0 and rise"),
        ({"drone": {"power": POWER | {"load_kg": [0, 0]}}}, "must begin at 0 and rise"),
        ({"drone": {"power": POWER, "payload_kg": 3}}, "drone: power.load_kg ends at 2.5 kg, and payload_kg is 3"),
        ({"drone": {"power": POWER}, "depot_drone": {"payload_kg": 3}}, "depot_drone: power.load_kg ends at 2.5"),
        ({"drone": {"power": {"cruise_w": [1, 2]}}}, "'drone.power.load_kg' is missing"),
        ({"depot_drone": {"power": POWER | {"hover": 1}}}, "depot_drone.power.hover_w"),
        ({"drone": {"model": "flycart"}}, "flycart-30"),
        ({"drone": {"recharge_rate": 1, "batteries": 2}}, "cannot go with batteries"),
        ({"drone": {"recharge_rate": 1, "swap_s": 2, "charge_min": 3}}, "cannot go with swap_s or charge_min"),
    ],
)
def test_faulty_settings_are_refused_in_words(values, words):
    with pytest.raises(gd.InputError, match=words):
        settings(**values)


def test_a_model_fills_only_what_is_not_given_and_is_saved_whole():
    own = settings(drone={"model": "flycart-30", "payload_lb": 10})
    own = own.changed(parse_changes(["drone.power.cruise_w=[7000, 9000]"]))
    assert (own.drone.payload_kg, own.drone.speed_ms) == (pytest.approx(4.536, abs=0.001), 15)
    assert (own.drone.power.cruise_w, own.drone.power.load_kg) == ((7000, 9000), (0, 30))
    saved = json.loads(own.model_dump_json())
    assert saved["drone"]["battery_wh"] == 3968.8
    assert Settings.saved(saved).model_dump() == own.model_dump()


def test_another_model_fills_the_keys_anew():
    own = settings(drone={"model": "flycart-30"}).changed({"drone.model": "wingcopter-198"})
    assert own.drone.model_dump() == gd.Drone(model="wingcopter-198").model_dump()
    assert own.changed({"drone.model": None}).drone.model_dump() == gd.Drone().model_dump()


def test_the_depots_drones_have_their_own_model_or_endurance():
    def depot_type(**own):
        return settings(mode="tandem", drone=DRONE, depot_drone=own).drone_types["depot_drone"]

    assert depot_type().power == gd.Power(**POWER)
    assert depot_type(model="flycart-30").power.load_kg == (0, 30)
    assert depot_type(endurance_min=20).power is None


def test_notes_name_the_source_and_idle_keys():
    notes = " ".join(notes_on_drones(settings(drone={"model": "flycart-30", "endurance_min": 9, "batteries": 2})))
    for words in ("second-hand", "dji.com", "endurance_min has no effect", "batteries has no effect"):
        assert words in notes
    assert not list(notes_on_drones(settings(mode="tandem", drone=DRONE)))


def test_forms_get_each_list_of_the_table(tmp_path):
    entries = {entry["key"]: entry for entry in settings_schema()}
    for key in ("drone.power.hover_w", "depot_drone.power.hover_w"):
        assert (entries[key]["type"], entries[key]["unit"], entries[key]["default"]) == ("array", "W", None)
    project = town_files(tmp_path)
    lines = [f"{key} = {json.dumps(list(map(str, values)))}" for key, values in POWER.items()]  # As a form writes them.
    project.write_text(project.read_text() + "\n".join(["[drone.power]", *lines]))
    described = json.loads(CliRunner().invoke(app, ["describe", str(project)]).stdout)["settings"]
    assert described["drone.power.hover_w"] == POWER["hover_w"]
    assert set(described) <= set(entries)


def test_init_lets_drones_leave_when_ready(tmp_path):
    assert gd.load(write_starter(tmp_path)[0]).settings.hubs.takeoff == "when_ready"


def test_a_sorties_legs_hold_its_energy():
    project = town(mode="tandem", drone=DRONE | {"recovery_s": 20, "battery_wh": 900})
    problem = Workspace().case(project._inputs).problem
    builder = PlanBuilder(problem)
    there, home = problem.deliveries[0].place, problem.depot.place
    builder.sortie(Sortie("drone", home, [0], home, "truck"), 0.0, battery=0.9, hover_s=100)
    out, back = builder.plan.flights
    climb_s, descent_s = 120 / 4.25, 120 / 3.4
    cruise_s = problem.fly_s[home, there] - climb_s - descent_s
    assert out.energy_wh * 3600 == pytest.approx(1100 * climb_s + 800 * cruise_s + 650 * descent_s + 1600 * 60)
    assert back.energy_wh * 3600 == pytest.approx(900 * climb_s + 600 * cruise_s + 450 * descent_s + 1200 * 120)
    assert out.energy_wh + back.energy_wh == pytest.approx((0.9 - back.battery_left) * 900)


def random_drone(random):
    watts = {name: random.uniform(200, 1500, 3).tolist() for name in POWER}
    keys = {"battery_wh": random.uniform(200, 600), "payload_exponent": random.choice([0, 0.5])}
    return gd.Drone(power=watts | {"load_kg": [0, 3, 8]}, payload_kg=8, parcels=4, **keys)


def test_no_round_trip_goes_beyond_the_reach():
    random = np.random.default_rng(0)
    for _ in range(100):
        drone = random_drone(random)
        leg_s = drone.vertical_s + (round_trip_reach_m(drone) + 1) / drone.speed_ms
        assert 2 * (leg_s - 1) <= drone.usable_s + 2 * drone.vertical_s
        assert round_trip_wh(drone, leg_s, leg_s, np.linspace(0, 8, 17), 0).min() > drone.usable_wh


def test_dispatch_routes_equal_brute_force_with_a_power_table():
    random = np.random.default_rng(0)
    possible = 0
    for _ in range(100):
        drone = random_drone(random)
        xy = random.uniform(-3000, 3000, (5, 2))
        xy[4] = xy[3]
        metres = np.hypot(*(xy[:, None] - xy[None]).T)
        seconds = np.where(metres > 0, metres / drone.speed_ms + drone.vertical_s, 0)
        weights, hover_s = np.r_[0, random.uniform(0, 2, 4)], np.r_[0, random.uniform(0, 100, 4)]
        best_m = math.inf
        for order in itertools.permutations(range(1, 5)):
            legs = list(itertools.pairwise((0, *order, 0)))
            energy_wh = 0
            for at, leg in enumerate(legs):
                draw = draw_of(drone, weights[list(order[at:])].sum())
                energy_wh += hover_wh(draw, hover_s[leg[1]]) + (leg_wh(draw, seconds[leg]) if seconds[leg] else 0)
            if energy_wh <= drone.usable_wh:
                best_m = min(best_m, sum(metres[leg] for leg in legs))
        loading = new_loading(metres, seconds, weights, hover_s, drone)
        loading.chosen[:] = range(1, 5)
        assert shortest_route(loading, 4) == pytest.approx(best_m)
        possible += best_m < math.inf
    assert 20 < possible < 90


def test_dispatch_and_paths_keep_to_the_table(tmp_path):
    project = one_warehouse()
    plan = project.plan()
    assert list(reasons(plan)) == ["c"]
    left = project.paths().layers["paths"].set_index("to_id")["battery_left"]
    assert sorted(left.index) == ["a", "b"]
    assert plan.layers["flights"]["battery_left"].min() == pytest.approx(left["b"])
    plan.to_file(tmp_path / "plan.gpkg")
    assert gd.check_plan(tmp_path / "plan.gpkg") == []


def test_a_sweep_varies_a_list_of_the_table():
    study = one_warehouse().sweep(parse_lists(["drone.power.cruise_w=[600, 1100],[300, 400]"]))
    assert study.layers["runs"]["served"].tolist() == [3, 4]


def test_a_fleet_table_inherits_the_power_table_unless_a_row_has_an_endurance():
    fleet = pd.DataFrame({"warehouse": ["W", "W"], "endurance_min": [None, 60], "type": ["table", "timed"]})
    plan = one_warehouse(fleet=fleet).plan()
    assert not reasons(plan)
    flights = plan.layers["flights"]
    assert flights[flights["to_id"] == "c"]["drone_type"].tolist() == ["timed"]


def test_a_mothership_keeps_to_the_table():
    plan = town(mode="mothership", drone=DRONE, search={"iterations": 20}, mothership={"slots": 4, "gap": 0.5}).plan()
    flights = plan.layers["flights"]
    assert len(flights) and flights["battery_left"].min() >= 0.1
    lost = (flights.groupby("sortie")["battery_start"].first() - flights.groupby("sortie")["battery_left"].last()).sum()
    assert plan.to_dict()["drone_wh"] == pytest.approx(lost * 200)


@pytest.mark.parametrize("mode", ["hubs", "tandem", "mothership", "dispatch"])
def test_more_wind_than_a_drone_stands_grounds_it(mode):
    drone = {"max_wind_ms": 8, "launch_at_deliveries": False}
    project = town(mode=mode, drone=drone, weather={"wind_speed_ms": 9})
    plan = project.plan()
    assert plan.to_dict()["served_by_drone"] == 0
    assert "the wind reaches 9 m/s, and max_wind_ms is 8" in reasons(plan)["e"]
    assert "stay on the ground" in plan.to_dict()["notes"]


def test_wind_grounds_only_the_types_that_cannot_stand_it():
    fleet = pd.DataFrame({"warehouse": "W", "max_wind_ms": [3, 4], "payload_kg": [2.5, 1], "type": ["big", "small"]})
    plan = one_warehouse(fleet=fleet, drone={}, weather={"wind_speed_ms": 4, "wind_from_deg": 33}).plan()
    assert set(plan.layers["flights"]["drone_type"]) == {"small"}
    assert "the wind reaches 4 m/s, and max_wind_ms is 3" in reasons(plan)["b"]


def test_paths_tell_of_the_wind():
    paths = one_warehouse(drone={"max_wind_ms": 3}, weather={"wind_speed_ms": 4}).paths()
    assert not len(paths.layers["paths"]) and "max_wind_ms is 3" in reasons(paths)["a"]


def test_a_drone_with_a_power_table_charges_at_a_share_of_its_cruise_power():
    """Half of 600 W. The second order cannot leave before the battery has been charged for it."""
    orders = points([(3500, 500), (500, 3500)], id=["a", "b"], weight_kg=1, serve_by="drone")
    drone = DRONE | {"recharge_rate": 0.5, "lands_to_deliver": True}
    depot = points([(0, 0)], id=["D"], kind=["depot"])
    plan = town(mode="tandem", deliveries=orders, zones=None, drone=drone, sites=depot).plan()
    _, landing, takeoff, _ = plan.flights.sort_values("start_s").itertuples()
    gained_wh = (takeoff.battery_start - landing.battery_left) * 200
    assert takeoff.battery_start < 1
    assert gained_wh == pytest.approx(300 * (takeoff.start_s - landing.end_s) / 3600)

    slower = plan.summary["settings"].str.replace('"recharge_rate":0.5', '"recharge_rate":0.49')
    layers = dict(plan.layers) | {"summary": plan.summary.assign(settings=slower)}
    assert "can have charged to" in str(gd.check_plan(gd.GeoPlan(layers)))


@pytest.mark.parametrize(
    ("key", "value", "idle_in"),
    [
        ("drone.parcels", 3, {"hubs", "mothership"}),
        ("drone.launch_at_deliveries", True, {"mothership", "dispatch"}),
        ("drone.range_loss_per_kg", 0.1, {"hubs", "tandem", "mothership", "dispatch"}),
        ("drone.mass_kg", 3, {"hubs", "tandem", "mothership", "dispatch"}),
        ("depot_drone.speed_ms", 30, {"hubs", "mothership", "dispatch"}),
    ],
)
def test_a_drone_key_that_a_mode_has_no_use_for_gets_a_note(key, value, idle_in):
    for mode in ("truck", "hubs", "tandem", "mothership", "dispatch"):
        notes = idle_keys({"mode": mode, "depot.drones": 1, key: value})
        assert ("[depot_drone]" in notes or key in notes) == (mode in idle_in), mode


def idle_keys(changes):
    workspace = Workspace()
    workspace.prepare(town(zones=None).changed(changes)._inputs)
    return "\n".join(note for note in workspace.notes if "has no effect" in note)


def test_a_drone_key_that_depends_on_another_gets_a_note_only_without_it():
    used = {"drone.mass_kg": 3, "drone.payload_exponent": 1, "drone.range_loss_per_kg": 0.1, "drone.range_km": 20}
    assert idle_keys(used | {"mode": "dispatch"}) == ""
    assert "no depot keeps drones" in idle_keys({"mode": "tandem", "depot_drone.speed_ms": 30})
    fleet = pd.DataFrame({"warehouse": ["D"], "recharge_rate": [1]})
    assert "recharge_rate has no effect" in idle_keys({"mode": "dispatch", "data.fleet": fleet})
