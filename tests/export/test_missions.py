"""Each exported mission is flown by its autopilot's rules, and held against the plan."""

import csv
import io
import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Transformer

import geodelivery as gd
from geodelivery.errors import WARNING
from geodelivery.export.missions import FLIGHT_SHEET, NOTES, PARAMETERS, missions
from tests.support.oracles.autopilots import LAND, Refused, fly
from tests.support.town import DATA, UTM, X0, Y0, cli, frame, points, shared, town, town_data, town_raster, write_raster

AUTOPILOTS = ("px4", "ardupilot")
DEPOT = points([(0, 0)], id=["D"], kind=["depot"])
START = "2026-06-01T08:00:00+02:00"


def flat(x, y):
    return 0.0


def hills(x, y):
    """In the town's metres. Its one bend lies on the centres of the raster's cells."""
    return 300 + 0.1 * abs(x - 1250) + 0.02 * y


def on_hills(x, y):
    return hills(x - X0, y - Y0)


@pytest.fixture(scope="module")
def terrain(tmp_path_factory):
    return write_raster(tmp_path_factory.mktemp("terrain") / "dem.tif", town_raster(hills))


class Export:
    def __init__(self, plan, autopilot):
        self.plan = plan
        self.autopilot = autopilot
        self.files, self.notes = missions(plan.layers, plan.to_dict(), autopilot)
        self.sheet = self.table(FLIGHT_SHEET)

    def table(self, name):
        return list(csv.DictReader(io.StringIO(self.files.get(name, "").removeprefix("\ufeff"))))

    def document(self, at=0):
        return json.loads(self.files[self.sheet[at]["file"]])

    def fly(self, at=0, ground=flat, autopilot=None, **changed):
        rows = [row for row in self.table(PARAMETERS) if row["drone_type"] == self.sheet[at]["drone_type"]]
        parameters = {row["parameter"]: float(row["value"]) for row in rows} | changed
        return fly(self.document(at), autopilot or self.autopilot, parameters, self.plan.flights.crs, ground)

    def warns(self, words):
        return any(note.startswith(WARNING) and words in note for note in self.notes)


def truck_at(plan, leg, place, address):
    drives = plan.drives[(plan.drives["vehicle"] == leg.carrier) & (plan.drives["to_no"] == place)]
    is_depot = (plan.sites["kind"][plan.sites["place_no"] == place] == "depot").any()
    return address[:2] if is_depot or drives.empty else drives.geometry.iloc[0].coords[-1]


def assert_flown_as_planned(plan, autopilot, ground=flat):
    export = Export(plan, autopilot)
    assert export.sheet
    for at, row in enumerate(export.sheet):
        flown = export.fly(at, ground)
        track = np.array(flown.track)
        legs = plan.flights[plan.flights["sortie"] == int(row["sortie"])].sort_values("seq")
        first, last = legs.iloc[0], legs.iloc[-1]
        launch = truck_at(plan, first, first.from_no, first.geometry.coords[0])
        landing = truck_at(plan, last, last.to_no, last.geometry.coords[-1])
        planned = shapely.LineString([launch, *shapely.get_coordinates(legs.geometry), landing])
        assert track[[0, -1], :2] == pytest.approx(np.array([launch, landing]), abs=0.6)
        assert planned.buffer(2).covers(flown.line) and flown.line.buffer(2.1).covers(planned)
        assert flown.line.length == pytest.approx(float(row["distance_m"]), abs=15)

        stops = shapely.points([launch, *(line.coords[-1][:2] for line in legs.geometry), first.geometry.coords[0][:2]])
        cruising = track[shapely.distance(shapely.multipoints(stops), shapely.points(track[:, :2])) > 160]
        heights_m = cruising[:, 2] - ground(cruising[:, 0], cruising[:, 1])
        levels_m = legs["altitude_m"].to_numpy() if "altitude_m" in legs else np.array([120])
        assert (abs(heights_m[:, None] - levels_m).min(axis=1) < 5).all()

        addresses = plan.deliveries.set_index("id").geometry[legs["to_id"][:-1]]
        releases = np.array(flown.releases).reshape(-1, 4)
        assert releases[:, :2] == pytest.approx(shapely.get_coordinates(addresses), abs=0.1)
        # A winch works from 10 m up, which saves some seconds of descent and climb.
        assert track[-1, 3] == pytest.approx(last.end_s - first.start_s + float(row["late_s"]), abs=4 * len(legs))
        always = plan.no_fly[plan.no_fly.reindex(columns=["start_s", "end_s"]).isna().all(axis=1)]
        assert not always[always.get("floor_m", always.area * 0) == 0].intersects(flown.line).any()
    return export


def scattered(count=10, **columns):
    """Half of them lie 60 m from a road, and the others far from any."""
    xy = np.random.default_rng(1).integers(0, 5, (count, 2)) * 1000 + np.array([(500, 60), (450, 520)] * (count // 2))
    return points(xy, id=[f"p{number}" for number in range(count)], weight_kg=1.0, **columns)


def one_sortie(xy=(3000, 0), **values):
    orders = points([xy], id=["x"], serve_by="drone")
    return town(**{"sites": DEPOT, "deliveries": orders, "zones": None} | values).plan()


@cache
def past_the_jail():
    return one_sortie((4000, 500), zones=town_data()["zones"])


@cache
def tandem_project():
    """The drone serves x while the truck hands over a and b, which lie 80 m from the road."""
    orders = points([(1200, 80), (2500, 1500), (4000, -80)], id=list("axb"), serve_by=["truck", "drone", "truck"])
    orders = orders.assign(latest_s=[400, None, None])
    values = {"sites": DEPOT.assign(launch=False), "deliveries": orders, "zones": None, "start": START}
    drone = {"handling_s": 30, "recovery_s": 20}
    return town(**values, mode="tandem", tandem={"loops": False}, truck={"speed_kmh": 15}, drone=drone)


@pytest.mark.parametrize("has_terrain", [False, True])
@pytest.mark.parametrize("mode", ["hubs", "tandem", "mothership", "dispatch"])
def test_every_mission_is_flown_as_planned(mode, has_terrain, terrain):
    drone = {"handling_s": 30, "endurance_min": 30, "lands_to_deliver": has_terrain == (mode in ("hubs", "dispatch"))}
    values = {"terrain": terrain} if has_terrain else {"weather": {"wind_speed_ms": 4, "wind_from_deg": 250}}
    values["search"] = {"time_limit_s": 0.3} if mode == "mothership" else {"iterations": 50}
    air = {"zone_buffer_m": 30 * has_terrain, "separation_m": 50 * (not has_terrain)}
    plan = town(mode=mode, deliveries=scattered(), drone=drone, air=air, **values).plan()
    for autopilot in AUTOPILOTS:
        export = assert_flown_as_planned(plan, autopilot, on_hills if has_terrain else flat)
        assert len(export.sheet) == plan.flights["sortie"].nunique()
        assert export.warns("no terrain") != has_terrain


def test_px4_rejects_the_second_take_off_of_the_generic_mission():
    generic = Export(past_the_jail(), None)
    with pytest.raises(Refused, match="take-off is not the first"):
        generic.fly(autopilot="px4")
    assert len(generic.fly(autopilot="ardupilot", MIS_OPTIONS=4, DISARM_DELAY=0, GRIP_ENABLE=1).releases) == 1
    assert any("--autopilot" in note for note in generic.notes)
    assert PARAMETERS not in generic.files


@pytest.mark.parametrize(
    ("written_for", "flown_by", "changed", "words"),
    [
        ("ardupilot", "ardupilot", {"MIS_OPTIONS": 0}, "disarms at a landing"),
        ("ardupilot", "ardupilot", {"DISARM_DELAY": 10}, "disarms on the ground"),
        ("ardupilot", "px4", {}, "unsupported frame"),
        ("px4", "ardupilot", {"MIS_OPTIONS": 4}, "disarms at a landing"),
    ],
)
def test_a_mission_needs_its_own_autopilot_and_parameters(written_for, flown_by, changed, words):
    with pytest.raises(Refused, match=words):
        Export(past_the_jail(), written_for).fly(autopilot=flown_by, **changed)


def test_it_stops_at_corners_that_would_cut_a_fence_and_warns_of_them():
    export = assert_flown_as_planned(past_the_jail(), "px4")
    assert export.warns("under 10 m from jail") and export.warns("air.zone_buffer_m")
    assert float(export.sheet[0]["clearance_m"]) < 1
    document = export.document()
    for item in document["mission"]["items"]:
        item["params"][0] *= item["command"] != 16
    with pytest.raises(Refused, match="fence is breached"):
        fly(document, "px4", {"NAV_ACC_RAD": 2}, UTM)


def test_without_terrain_ardupilot_follows_the_ground_and_px4_is_warned_of_it():
    def slope(x, y):
        return (x - X0) / 10

    assert_flown_as_planned(past_the_jail(), "ardupilot", lambda x, y: slope(x, y) / 2)
    px4 = Export(past_the_jail(), "px4")
    assert px4.warns("flies into ground")
    with pytest.raises(Refused, match="into the ground"):
        px4.fly(ground=slope)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_a_tandem_drone_leaves_from_the_kerb_and_waits_above_it(autopilot):
    plan = tandem_project().plan()
    assert plan.flights["to_id"].tolist() == ["x", "b"] and plan.flights["hover_s"][1] > 60
    export = assert_flown_as_planned(plan, autopilot)
    flown = export.fly()
    assert np.array(flown.track)[[0, -1], :2] - (X0, Y0) == pytest.approx(np.array([(1200, 0), (4000, 0)]), abs=0.1)
    wait_s = plan.flights["hover_s"][1] - 160 / 14.45
    assert flown.waits[-1] == pytest.approx((X0 + 4000, Y0, 120, wait_s), abs=0.2)
    landing = [item for item in export.document()["mission"]["items"] if item["command"] == LAND][-1]
    height_m = 0 if autopilot == "px4" else 120
    assert export.document()["rallyPoints"]["points"] == [[*landing["params"][4:6], height_m]]


def test_a_kerb_behind_a_closed_area_is_not_flown_to():
    plan = tandem_project().changed({"data.zones": frame([shapely.box(3990, -30, 4010, -20)])}).plan()
    export = Export(plan, "px4")
    assert export.fly().track[-1][:2] - (X0, Y0) == pytest.approx((4000, -80), abs=0.1)
    assert export.warns("At b, the way to the truck is closed")


def test_a_way_to_the_kerb_that_takes_the_reserve_is_warned_of():
    plan = tandem_project().plan()
    flights = plan.flights.assign(hover_s=0.0, end_s=plan.flights["end_s"] - plan.flights["hover_s"], battery_left=0.1)
    assert Export(gd.GeoPlan({**plan.layers, "flights": flights}), "px4").warns("reserve in sortie 1")
    assert not Export(plan, "px4").warns("reserve")


@pytest.mark.parametrize("lands", [True, False])
def test_several_parcels_are_released_in_turn(lands):
    orders = points([(2000, 500), (2500, 500), (2500, 500)], id=list("abc"), weight_kg=0.5)
    drone = {"parcels": 3, "lands_to_deliver": lands, "service_s": 10}
    plan = town(mode="dispatch", sites=DEPOT, deliveries=orders, zones=None, depot={"drones": 1}, drone=drone).plan()
    for autopilot in AUTOPILOTS:
        export = assert_flown_as_planned(plan, autopilot)
        assert max(row["parcels"].count(";") for row in export.sheet) > 0
        assert export.warns("Several parcels")
        assert export.warns("no driver for a winch") == (autopilot == "px4" and not lands)
        assert (int(export.sheet[-1]["late_s"]) > 0) != lands


def test_fences_are_the_zones_without_their_buffer_and_circles_stay_circles():
    notched = shapely.box(2000, -700, 2400, 300).difference(shapely.box(2100, -700, 2300, -200))
    zones = frame([shapely.Point(1000, 100).buffer(300), notched, shapely.box(500, 1500, 90_000, 1600)])
    drone = {"endurance_min": 12}
    export = assert_flown_as_planned(one_sortie(zones=zones, air={"zone_buffer_m": 50}, drone=drone), "px4")
    (circle,) = export.document()["geoFence"]["circles"]
    assert 300 < circle["circle"]["radius"] < 303
    flown = export.fly()
    fenced = shapely.union_all(flown.fences)
    assert fenced.covers(zones.union_all().intersection(flown.line.buffer(2000)))
    assert fenced.distance(flown.line) > 45
    assert not export.warns("under 10 m")


def test_a_zone_is_fenced_up_to_the_edge_of_the_study_area():
    zones = frame([shapely.box(0, 700, 500, 90_000)])
    plan = one_sortie((500, 0), zones=zones, air={"zone_buffer_m": 500}, drone={"endurance_min": 6})
    assert shapely.union_all(Export(plan, "px4").fly().fences).covers(
        frame([shapely.box(0, 700, 500, 1000)]).iloc[0, 0]
    )


def test_a_zone_with_steps_is_fenced_whole_as_far_as_the_level_meets_it():
    low, middle, high = (shapely.box(1000, 300, right, 700) for right in (1400, 1800, 2200))
    steps = [low.buffer(50), middle.buffer(50) - low.buffer(50), high.buffer(50) - middle.buffer(50)]
    no_fly = frame(steps, cause="restricted", name="airfield", floor_m=[0, 100, 150])
    plan = one_sortie(air={"zone_buffer_m": 50})
    (fence,) = Export(gd.GeoPlan({**plan.layers, "no_fly": no_fly}), "px4").fly().fences
    zone = frame([middle]).geometry[0]
    assert fence.covers(zone) and zone.buffer(3).covers(fence)


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
def test_where_the_plan_has_no_flight_the_drone_only_hops(autopilot):
    plan = past_the_jail()
    nowhere = frame([shapely.LineString([(0, 0), (0, 0)])] * 2).geometry
    flights = plan.flights.assign(start_s=[0.0, 60.0], end_s=[0.0, 60.0], geometry=nowhere)
    flown = Export(gd.GeoPlan({**plan.layers, "flights": flights}), autopilot).fly()
    assert len(flown.releases) == 1 and np.array(flown.track)[:, 2].max() == 10


def test_a_transfer_carries_its_cargo_to_the_end():
    sites = points([(0, 0), (6000, 0)], id=list("DE"), kind="depot")
    orders = points([(9000, 0)], id=["x"], warehouse="D", weight_kg=1.0)
    fleet = pd.DataFrame({"warehouse": list("DEE"), "reserved": [False, False, True]})
    drone = {"endurance_min": 20}
    plan = town(mode="dispatch", sites=sites, deliveries=orders, zones=None, fleet=fleet, drone=drone).plan()
    sheet = assert_flown_as_planned(plan, "ardupilot").sheet
    assert [(row["cargo"], row["parcels"]) for row in sheet if row["payload_kg"] != "0.0"] == [("x", ""), ("", "x")]


def star(x, y, radius_m):
    turns = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    radii = radius_m * np.resize([1, 0.6], 40)
    return shapely.Polygon(np.column_stack([x + radii * np.cos(turns), y + radii * np.sin(turns)]))


@pytest.mark.parametrize("autopilot", AUTOPILOTS)
@pytest.mark.parametrize(("rows", "reach_m"), [((-200, 200), 2000), ((-1500, -1200, -200, 200, 1200, 1500), 1000)])
def test_many_zones_fit_the_autopilot_and_are_never_fenced_too_small(autopilot, rows, reach_m):
    zones = frame([star(x, y, 120) for x in range(500, 3000, 500) for y in rows])
    export = Export(one_sortie(zones=zones), autopilot)
    flown = export.fly()
    near = zones[zones.distance(flown.line) < reach_m]
    assert near.covered_by(shapely.union_all(flown.fences)).all()
    assert min(fence.distance(flown.line) for fence in flown.fences) > 35
    assert any("For lack of room" in note for note in export.notes) == (reach_m < 2000)


def test_too_many_zones_beside_the_path_are_warned_of():
    export = Export(one_sortie(zones=frame([shapely.box(x, 20, x + 30, 50) for x in range(0, 3000, 100)])), "px4")
    assert len(export.fly().fences) > 10
    assert export.warns("no room to fence all")


def test_a_ring_is_fenced_without_its_hole():
    ring = frame([shapely.Point(0, 0).buffer(2500).difference(shapely.Point(0, 0).buffer(2000))])
    flown = assert_flown_as_planned(one_sortie((1500, 500), zones=ring), "ardupilot").fly()
    assert shapely.union_all(flown.fences).buffer(0.02).covers(ring.intersection(flown.line.buffer(2000)).iloc[0])


def test_a_forecasts_edge_leaves_room_and_a_zone_that_is_passed_in_time_has_no_fence(tmp_path):
    rain = write_raster(tmp_path / "rain.tif", town_raster(lambda x, y: (abs(x - 1500) < 500) & (abs(y) < 500)))
    plan = one_sortie(forecast=rain)
    export = assert_flown_as_planned(plan, "px4")
    assert 10 < float(export.sheet[0]["clearance_m"]) < 25
    later = frame(
        [shapely.box(100, -900, 200, 900)], cause=["restricted"], name="show", start_s=plan.flights["end_s"][1]
    )
    export = Export(gd.GeoPlan({**plan.layers, "no_fly": later}), "px4")
    assert export.fly().fences == [] and export.warns("no fence around show")


def test_rally_points_are_the_end_and_the_sites_nearby(terrain):
    sites = points([(0, 0), (2000, 1000), (8000, 8000)], id=list("DEF"), kind="depot")
    orders = points([(900, 0), (2000, 2000), (8000, 7000)], id=list("abc"))
    plan = town(mode="dispatch", sites=sites, deliveries=orders, zones=None, terrain=terrain).plan()
    export = Export(plan, "px4")
    rally = np.array(export.document([row["from"] for row in export.sheet].index("D"))["rallyPoints"]["points"])
    xy = np.column_stack(Transformer.from_crs(4326, UTM).transform(*rally[:, :2].T)) - (X0, Y0)
    assert xy == pytest.approx(np.array([(0, 0), (2000, 1000)]), abs=0.1)
    assert rally[:, 2] == pytest.approx([0, hills(2000, 1000) - hills(0, 0)], abs=0.5)


def test_an_aircraft_beyond_the_autopilot_is_warned_of():
    export = Export(one_sortie(drone={"descent_ms": 4.5, "winged": True}), "px4")
    assert export.warns("MPC_Z_V_AUTO_DN 4.5 (up to 4)") and export.warns("has wings")


def test_the_flight_sheet_names_each_sortie_and_holds_no_formula():
    orders = points([(3000, 0), (0, 2000)], id=["=1+1", "1001"], serve_by="D", weight_kg=2.0)
    drone = {"batteries": 2, "handling_s": 30}
    plan = town(sites=DEPOT, deliveries=orders, zones=None, start=START, depot={"drones": 1}, drone=drone).plan()
    sheet = pd.DataFrame(Export(plan, None).sheet)
    assert sorted(zip(sheet["parcels"], sheet["distance_m"])) == [("'=1+1", "6000"), ("1001", "4000")]
    legs = plan.flights.sort_values("start_s")
    assert sheet["take_off"].tolist() == [time[11:19] for time in legs["start_time"][::2]]
    assert sheet["landing"].tolist() == [time[11:19] for time in legs["end_time"][1::2]]
    assert sheet["pack"].tolist() == legs["battery"][::2].tolist()
    assert set(sheet["level_m"]) == {"120; 120"}


def test_a_plan_that_was_made_again_has_missions_for_what_is_still_to_fly():
    project = town(sites=DEPOT, deliveries=scattered(6), depot={"drones": 1}, truck={"drones": 0}, start=START)
    plan = project.plan()
    at_s = plan.flights["start_s"].min() + 60
    again = project.replan(plan, at_s)
    ahead = again.flights.query("seq == 1 and start_s >= @at_s")["sortie"]
    assert 0 < len(ahead) < again.flights["sortie"].nunique()
    assert {int(row["sortie"]) for row in assert_flown_as_planned(again, "px4").sheet} == set(ahead)
    assert Export(project.replan(again, again.flights["end_s"].max()), "px4").files == {}


def test_the_sheet_says_when_a_drone_lands_without_its_truck():
    plan = tandem_project().plan()
    flights = plan.flights.assign(landed=[False, True], fetched_s=[None, 3600.0])
    (row,) = Export(gd.GeoPlan({**plan.layers, "flights": flights}), "px4").sheet
    assert row["remark"] == "Lands without its truck, and is fetched at 09:00:00"


@pytest.mark.parametrize("name", [None, "hubs", "tandem", "mothership", "dispatch"])
def test_plans_of_the_first_release_are_flown(name):
    plan = gd.read_plan(shared(f"released/5a0c41d/plans/{name}.gpkg") if name else DATA / "format-1.gpkg")
    for autopilot in AUTOPILOTS:
        assert_flown_as_planned(plan, autopilot)


def test_the_command_prints_the_notes_and_replaces_its_own_files(tmp_path):
    past_the_jail().to_file(tmp_path / "plan.gpkg")
    for autopilot in AUTOPILOTS:
        done = cli("export", tmp_path / "plan.gpkg", "--to", "qgc", "--autopilot", autopilot, "-o", tmp_path / "m")
        assert done.returncode == 0 and "under 10 m" in done.stdout + done.stderr
    names = sorted(path.name for path in (tmp_path / "m").iterdir())
    assert names == [NOTES, FLIGHT_SHEET, PARAMETERS, "sortie-0001-D_drone-1.plan"]
    assert "MIS_OPTIONS" in (tmp_path / "m" / PARAMETERS).read_text(encoding="utf-8")
