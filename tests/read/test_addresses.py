"""Orders and sites that have addresses, and no positions."""

import time
from functools import cache

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.addresses.gazetteer import Gazetteer, distance_m
from geodelivery.read.addresses.matching import match
from geodelivery.read.addresses.osm import ADDRESSES, mapped_addresses
from geodelivery.read.addresses.sheet_columns import typed_addresses
from geodelivery.read.input_source import Source
from geodelivery.read.osm.non_road_features import features_of_extract
from geodelivery.read.tables.open_any_format import read_layer
from tests.support.inputs.osm_maps import Map, degrees
from tests.support.inputs.typed_addresses import houses_of, typed
from tests.support.services import CUT_OFF
from tests.support.town import EVIL, QUICK, UTM, X0, Y0, cli, rows_of, shared

HOUSES = {
    101: ((200, 30), "High Street", "5", "AB1 2CD"),
    102: ((600, 30), "High Street", "12a", None),
    103: ((6200, 30), "High Street", "5", "AB3 4EF"),
    104: ((6600, 30), "High Street", "40", None),
    105: ((30, 500), "Mill Road", "7", None),
    106: ((30, 800), "Mill Road", "21-25", None),
    107: ((1030, 500), "Hill Road", "7", None),
    108: ((530, 700), "St Mary's Court", "3", None),
    109: ((6030, 400), "Bühelstraße", "9", None),
}


@pytest.fixture(scope="module")
def villages(tmp_path_factory):
    """Aston in the west and Burton 6 km east each have a High Street."""
    nodes = {1: (0, 0), 2: (500, 0), 3: (1000, 0), 4: (6000, 0), 5: (7000, 0), 6: (0, 1000), 7: (1000, 1000)}
    nodes |= {8: (500, 1000), 9: (6000, 800), 20: (500, 300), 21: (6400, 300), 22: (970, 900)}
    names = {10: ([1, 2, 3], "High Street"), 11: ([3, 4], ""), 12: ([4, 5], "High Street"), 13: ([1, 6], "Mill Road")}
    names |= {14: ([3, 7], "Hill Road"), 15: ([2, 8], "St Mary's Court"), 16: ([4, 9], "Bühelstraße")}
    tags = {20: {"place": "village", "name": "Aston"}, 21: {"place": "village", "name": "Burton"}}
    tags[22] = {"amenity": "pub", "name": "The Red Lion"}
    for number, (xy, *parts) in HOUSES.items():
        nodes[number] = xy
        tags[number] = dict(zip(("addr:street", "addr:housenumber", "addr:postcode"), parts))
    ways = {number: (refs, {"name": name}) for number, (refs, name) in names.items()}
    return Map(nodes, ways, tags).saved_in(tmp_path_factory.mktemp("villages"))


@cache
def gazetteer_of(path):
    return Gazetteer(*mapped_addresses(features_of_extract(Source(path=path), ADDRESSES, None)))


def orders(*addresses, **columns):
    return pd.DataFrame({"id": list("abcdefghij"[: len(addresses)]), "address": addresses, **columns})


def project(roads, deliveries, **values):
    sites = pd.DataFrame({"id": ["D"], "kind": ["depot"], **dict(zip(("lon", "lat"), degrees((0, 0))))})
    return gd.Project(**{"roads": roads, "sites": sites, "deliveries": deliveries, "search": QUICK} | values)


def metres_of(layer):
    return (shapely.get_coordinates(layer.to_crs(UTM).geometry) - (X0, Y0)).round().tolist()


def book(xy, **columns):
    return gpd.GeoDataFrame(columns, geometry=shapely.points([degrees(own) for own in xy]), crs=4326)


@pytest.mark.parametrize(
    ("text", "house"),
    [
        ("5 High Street, Aston", 101),
        ("BURTON high st. 5", 103),
        ("5 Hihg St, ab12cd", 101),
        ("High Street 12 A, Astan", 102),
        ("Flat 40, 5 High Street, Burton, England", 103),
        ("Acme Ltd\n3rd floor\nNo. 5 High Street\nBurton\nAB3 4EF", 103),
        ("7 Mill Rd", 105),
        ("John Burton, 7 Mill Road, Aston", 105),
        ("Mill Road 7 2. OG links, c/o Meier, Aston", 105),
        ("Mill Road, 7, Czech Republic", 105),
        ("7 Hill Rd", 107),
        ("23 Mill Road", 106),
        ("3 Saint Marys Ct", 108),
        ("buehelstr.9", 109),
        ("9 BUHELSTRASE", 109),
    ],
)
def test_a_house_is_found_as_people_type_it(villages, text, house):
    position = match(text, gazetteer_of(villages)).position
    assert position.located == "house" and distance_m(position, *degrees(HOUSES[house][0])) < 1


@pytest.mark.parametrize(
    ("text", "located"),
    [
        ("40 High Street, Aston", "street"),  # Burton's has that number.
        ("12 High Street, Aston", "street"),
        ("22 Mill Road", "street"),
        ("Mill Road", "street"),
        ("7 Rose Court, Mill Road, Aston", "street"),
        ("Plot 7, Mill Road, Aston", "street"),
        ("7½ Mill Road", "street"),
        ("3.7 Mill Road", "street"),
        ("Mill Road, 1200", "street"),
        ("7 Mill Road, Australia", None),
        ("40 High Street", "street"),  # Aston's may have one too.
        ("5 High Street, Littlehope, Aston", "street"),
        ("AB1 2CD", "postcode"),
        ("9 New Lane, AB3 4EF", "postcode"),
        ("Red Lion, Aston", "house"),
        ("7 Red Lion, Aston", "street"),  # It may be a street that the map lacks.
        ("5 High Street", None),
        ("7 Dill Road", None),
        ("7 Mill Road, Burton", None),
        ("7 Mill Road, Farawayton", None),
        ("7 Mill Road, ZZ9 9ZZ", None),
        ("7 Old Mill Road, Aston", None),
        ("7 Mill Lane, Aston", None),
        ("3 St Mary's Cl", None),
        ("Red Lion, 5 Unknown Way, Aston", None),
        ("Aston", None),
        (" - , ", None),
    ],
)
def test_what_is_not_sure_is_not_called_a_house(villages, text, located):
    position = match(text, gazetteer_of(villages)).position
    assert (position and position.located) == located


@pytest.mark.parametrize("name", ["liechtenstein", "rutland"])
def test_real_addresses_with_a_wrong_letter_are_found_and_never_at_another_house(name):
    path = shared(f"geodata/osm/{name}-latest.osm.pbf")
    houses = houses_of(path)
    found = [(house, match(typed(house, seed), gazetteer_of(path)).position) for seed, house in enumerate(houses)]
    off_m = [distance_m(house, own.lon, own.lat) for house, own in found if own and own.located == "house"]
    assert max(off_m) <= 50
    assert name != "liechtenstein" or len(off_m) >= 0.97 * len(houses) > 970


def test_a_house_that_the_map_lacks_is_never_put_at_another():
    """Every other house is taken off the map, and then asked for."""
    path = shared("geodata/osm/liechtenstein-latest.osm.pbf")
    entries, towns, regions = mapped_addresses(features_of_extract(Source(path=path), ADDRESSES, None))
    gone = houses_of(path)[::2]
    kept = [
        own
        for own in entries
        if not (own.number and distance_m(own, *pd.DataFrame(gone)[["lon", "lat"]].T.to_numpy()).min() < 1)
    ]
    gazetteer = Gazetteer(kept, towns, regions)
    found = [(house, match(typed(house, seed), gazetteer).position) for seed, house in enumerate(gone)]
    wrong = [house for house, own in found if own and own.located == "house" and distance_m(house, *own[:2]) > 50]
    # The map itself has a few addresses at two houses.
    twice = [
        house
        for house in wrong
        if sum(house[:2] == other[:2] and house.town == other.town for other in houses_of(path)) > 1
    ]
    assert wrong == twice and sum(own is not None for _, own in found) > 0.95 * len(gone)


MIXED = ("5 High Street, Burton", "5 High Street", "22 Mill Road", EVIL, None, "AB1 2CD")


@pytest.mark.parametrize(
    "changes",
    [
        {"mode": "truck"},
        {"mode": "hubs"},
        {"mode": "hubs", "search.method": "aronga"},
        {"mode": "tandem"},
        {"mode": "tandem", "search.method": "search"},
        {"mode": "mothership"},
        {"mode": "dispatch"},
    ],
    ids=str,
)
def test_every_mode_plans_the_rest_and_flies_only_to_a_house(villages, changes, tmp_path):
    plan = project(villages, orders(*MIXED), truck={"speed_kmh": 5} if changes["mode"] != "dispatch" else {})
    plan = plan.changed(changes).plan()
    plan.to_file(tmp_path / "plan.gpkg")
    rows = gd.read_plan(tmp_path / "plan.gpkg").deliveries.set_index("id")
    assert rows["located"].fillna("").tolist() == ["house", "", "street", "", "", "postcode"]
    assert rows.geometry.isna().tolist() == rows["located"].isna().tolist()
    assert rows["served_by"][list("bde")].isna().all() and "drone" not in set(rows["served_by"][list("cf")])
    assert pd.notna(rows["served_by"]["a"]) and not set(plan.flights["from_id"]) & set("cf")
    assert "High Street 5, Aston; High Street 5, Burton" in rows["reason"]["b"]
    assert plan.geocoded.query("id == 'b'")["status"].tolist() == ["candidate"] * 2
    assert plan.to_dict()["unlocated"] == 3 and not gd.check_plan(tmp_path / "plan.gpkg")


def test_a_plan_with_unknown_addresses_is_drawn_exported_retimed_and_made_again(villages, tmp_path):
    first = project(villages, orders(*MIXED, penalty=[None, 7, *[None] * 4]), start="2026-06-01T08:00+02:00")
    plan = first.plan()
    assert plan.to_dict()["penalty_cost"] == 7 and plan.plot() and plan.explore(tiles=None)
    assert all(plan.export(to, tmp_path / to) for to in ("html", "gpx", "csv", "pages"))
    assert EVIL not in (tmp_path / "html").read_text()
    assert any("only the street is known" in page.read_text() for page in (tmp_path / "pages").glob("*.html"))
    assert first.retime(plan).deliveries["reason"].equals(plan.deliveries["reason"])
    mended = orders(MIXED[0], "5 High Street, Aston", *MIXED[2:])
    again = first.changed({"data.deliveries": mended}).replan(plan, 0)
    assert again.deliveries["served_by"].notna().tolist() == [True, True, True, False, False, True]
    assert len(first.reach().deliveries) == 3


def test_the_checker_refuses_a_flight_to_a_street(villages):
    plan = project(villages, orders("7 Mill Road", serve_by="drone")).plan()
    plan.deliveries["located"] = "street"
    assert any("only its street" in fault.message for fault in gd.check_plan(plan))


@pytest.mark.parametrize(
    "columns",
    [
        {"street": "High Street", "number": 5.0, "city": "Burton"},
        {"Street name": "High Street", "House no": "5.0", "City": "Burton"},
        {"Straße": "High Street", "Hausnummer": "5", "PLZ": "AB3 4EF", "Ort": None},
        {"Address line 1": "Acme Ltd", "Address line 2": "5 High Street", "Town": "Burton", "E-mail address": "a@b.c"},
        {"Billing address": "7 Mill Road", "Billing city": "Aston", "Shipping address": "5 High St", "Zip": "AB3 4EF"},
        {"Address": "5 High Street, Burton", "Number": 40},
        {"Address 1": "Flat 40", "Address 2": "High Street", "House number": 5, "Town": "Burton"},
        {"Adresse": "7 Mill Road", "Lieferadresse": "High Street 5, Burton"},
        {"Straße und Hausnummer": "High Street 5", "Ort": "Burton"},
        {"Calle": "High Street", "Número": 5, "Población": "Burton"},
        {"address": "5 High Street, Burton", "lon": None, "lat": None},
    ],
    ids=lambda columns: next(iter(columns)),
)
def test_an_address_may_stand_in_any_columns(villages, columns):
    plan = project(villages, pd.DataFrame([{"id": "a", **columns}]), mode="truck").plan()
    assert metres_of(plan.deliveries) == [[6200, 30]] and next(iter(columns)) in plan.deliveries


@pytest.mark.parametrize("cell", ["9,494", "9.494", "9 494", "9494.0", 9494.0])
def test_a_postcode_that_was_saved_as_a_number_stays_one_postcode(cell):
    layer = read_layer(Source(data=pd.DataFrame({"street": ["Au"], "postcode": [cell]}), name="orders"), (), [])
    assert typed_addresses(layer)[0].text == "Au, 9494"


def test_a_rows_own_position_comes_first_and_yesterdays_rows_stay_as_exact(villages):
    lon, lat = degrees((900, 10))
    sheet = orders("7 Mill Road", "22 Mill Road", "nowhere", lon=[lon, None, None], lat=[lat, None, None])
    plan = project(villages, sheet).plan()
    again = project(villages, plan.deliveries).plan()
    for own in (plan, again):
        assert own.deliveries["located"].fillna("").tolist() == ["given", "street", ""]
        assert metres_of(own.deliveries)[0] == [900, 10] and "input_located" not in own.deliveries


def test_a_site_may_have_an_address_but_drones_need_its_house(villages):
    def with_depot(address):
        sites = pd.DataFrame({"id": ["D"], "kind": ["depot"], "address": [address]})
        return project(villages, orders("7 Hill Road"), sites=sites).plan()

    assert metres_of(with_depot("7 Mill Road").sites) == [[30, 500]]
    rough = with_depot("Mill Road")
    assert not rough.sites["launch"].any() and "no drone starts or lands at 'D'" in str(rough)
    with pytest.raises(gd.InputError, match=r"sites, row 0: The address '5 High Street' is in doubt.*Burton"):
        with_depot("5 High Street")


def test_with_nothing_to_look_in_the_error_says_what_to_give(villages):
    with pytest.raises(gd.InputError, match="nothing to look its address up in"):
        project(None, orders("7 Mill Road"), mode="dispatch").plan()


def test_the_users_own_positions_come_before_the_map(villages):
    own = [
        book([(40, 520), (100, 20)], address=["7 Mill Road, Aston", "2 Bakers Yard, Aston"]),
        book([(300, 20), (400, 20)], customer=["Ann", "Bob"], street=[None, "High Street"], number=[None, "9"]),
        book([(800, 20)], postcode=["ZZ9 9ZZ"]),
    ]
    addresses = ("mill rd 7", "2 bakers yrd", None, None, "7 Hill Road", "1 New Lane, zz99zz", None)
    sheet = orders(*addresses, customer=[None, None, "ANN", "Bob", "Bob", None, "Cy"])
    rows = project(villages, sheet, addresses=own, mode="truck").plan().deliveries
    assert metres_of(rows) == [[40, 520], [100, 20], [300, 20], [400, 20], [1030, 500], [800, 20]]
    assert rows["located"][:6].tolist() == ["house"] * 5 + ["postcode"] and "lacks the customer" in rows["reason"][6]


def test_one_customers_door_is_not_that_of_her_whole_street(villages):
    own = book([(40, 900)], customer=["Ann"], address=["Mill Road"])
    sheet = orders("Mill Road", "Mill Road", customer=["Ann", "Bob"])
    assert project(villages, sheet, addresses=own).plan().deliveries["located"].tolist() == ["house", "street"]


@pytest.mark.parametrize(
    ("books", "order", "located", "xy"),
    [
        ([{"customer_id": "C1", "customer": "Jo"}], {"customer_id": "C2", "customer": "Jo"}, "", None),
        ([{"customer": "Jo"}], {"customer": "Jo", "address": "7 Hill Road"}, "", None),
        ([{"address": "Mill Road, Aston"}], {"address": "Mill Road, Aston"}, "street", 0),
        ([{"address": "3 High Street, Aston"}], {"address": "3 High Street"}, "street", 0),
        (
            [{"address": "9 Mill Road"}, {"customer": "Jo", "address": "9 Mill Road"}],
            {"customer": "Jo", "address": "9 Mill Road"},
            "house",
            0,
        ),
        ([{"address": "9 Mill Road"}, {"address": "9 Mill Road"}], {"address": "mill rd 9, aston"}, "house", 0),
        ([{"address": "Rose Cottage, Pond Lane"}], {"address": "Rose Cottage, Pond Ln, AB1 9ZZ"}, "house", 0),
        ([{"address": "Mill Road, 99, Aston"}], {"address": "99 mill rd"}, "house", 0),
        ([{"customer": "Jo", "postcode": "AB1 9ZZ"}], {"customer": "Jo", "address": "9 Mill Rd, AB1 9ZZ"}, "house", 0),
        ([{"id": 1, "postcode": "AB1 9ZZ"}], {"address": "AB1 9ZZ"}, "postcode", 0),
        ([], {"address": "Rose Cottage, Mill Road, Aston", "number": 7}, "street", None),
    ],
)
def test_a_row_of_her_own_counts_for_its_orders_and_for_no_others(villages, books, order, located, xy):
    own = [book([(40, 300 + 100 * at)], **{name: [cell] for name, cell in row.items()}) for at, row in enumerate(books)]
    own = [{"data": frame, "name": f"book {at}"} for at, frame in enumerate(own)]
    rows = project(villages, pd.DataFrame([{"id": "a", **order}]), addresses=own, mode="truck").plan().deliveries
    assert rows["located"].fillna("")[0] == located and (xy is None or metres_of(rows) == [[40, 300]])


@pytest.mark.parametrize(
    ("text", "label"),
    [("Oakham School", "Oakham School"), ("12 Oakham Road, Langham, Oakham", "Oakham Road, Langham")],
)
def test_a_place_may_bear_its_towns_name_and_a_village_comes_before_its_post_town(text, label):
    assert label in match(text, gazetteer_of(shared("geodata/osm/rutland-latest.osm.pbf"))).position.label


def test_corrected_positions_are_kept_for_next_time(villages, tmp_path):
    sheet = orders("5 High Street", "=nowhere", "22 Mill Road", "7 Hill Road")
    plan, saved, kept = project(villages, sheet).plan(), tmp_path / "plan.gpkg", tmp_path / "kept.csv"
    plan.to_file(saved)
    assert "has no correction" in cli("keep", saved, "-o", kept).stderr
    geocoded = plan.geocoded
    geocoded.loc[geocoded["match"] == "High Street 5, Burton", "keep"] = True
    geocoded.loc[geocoded["id"] == "b", "geometry"] = shapely.Point(X0 + 700, Y0 + 20)
    plan.to_file(saved)
    assert cli("keep", saved, "-o", kept).returncode == 0
    plan.deliveries.loc[2, "geometry"] = shapely.Point(X0 + 25, Y0 + 950)
    plan.to_file(saved)
    assert cli("keep", saved, "-o", kept).returncode == 0
    assert [row["address"] for row in rows_of(kept)] == ["5 High Street", "'=nowhere", "22 Mill Road"]
    rows = project(villages, sheet, addresses=kept).plan().deliveries
    assert metres_of(rows) == [[6200, 30], [700, 20], [25, 950], [1030, 500]] and set(rows["located"]) == {"house"}

    (hers := tmp_path / "customers.csv").write_text("address,lon,lat\n")
    assert cli("keep", saved, "-o", hers).returncode == 2 and hers.read_text() == "address,lon,lat\n"
    geocoded["keep"] = True
    plan.to_file(saved)
    assert "has 2 corrected positions" in cli("keep", saved, "-o", kept).stderr


def test_init_tells_orders_with_addresses_from_the_customers_positions(villages, tmp_path):
    lon, lat = degrees((300, 20))
    (tmp_path / "map.osm").write_bytes(villages.read_bytes())
    (tmp_path / "customers.csv").write_text(f"customer,lon,lat\nAnn,{lon},{lat}\n")
    (tmp_path / "monday.csv").write_text("order,customer,street,number\n1,Ann,,\n2,Bob,Hill Road,7\n")
    (tmp_path / "yard.csv").write_text("id,kind,address\nD,depot,7 Mill Road\n")
    assert cli("init", tmp_path).returncode == 0
    plan = gd.load(tmp_path / "project.toml").changed({"search.iterations": 50}).plan()
    assert metres_of(plan.deliveries) == [[300, 20], [1030, 500]] and plan.deliveries["id"].tolist() == ["1", "2"]


def nominatim_house(number, road="Mill Road", **changes):
    lon, lat = degrees((35, 300))
    address = {"house_number": number, "road": road, "village": "Aston", "county": "Shire", "country": "Czechia"}
    about = {"osm_type": "node", "class": "place", "place_rank": 30, "display_name": road, "address": address}
    return about | {"lon": str(lon), "lat": str(lat)} | changes


def photon_house(number):
    about = {"type": "house", "housenumber": number, "street": "Mill Road", "city": "Aston"}
    return {"type": "Feature", "geometry": {"type": "Point", "coordinates": degrees((35, 300))}, "properties": about}


def with_server(villages, services, *addresses, **geocoder):
    geocoder = {"url": f"{services.url}/geocoder", "per_second": 1000} | geocoder
    return project(villages, orders(*addresses), geocoder=geocoder, mode="truck").plan()


def test_no_address_leaves_the_machine_unless_a_server_is_named(services):
    sheet = orders("Tikankatu 11", "Salainentie 3")
    plan = project(
        "osm",
        sheet,
        area={"place": "Kotka"},
        sites=book([(0, 0)], id=["D"], kind=["depot"]).set_geometry([shapely.Point(26.95, 60.53)], crs=4326),
    ).plan()
    assert plan.deliveries["located"].fillna("").tolist() == ["house", ""]
    assert services.asked and not any("katu" in path or "Salainen" in path for _, path, _ in services.asked)


@pytest.mark.parametrize(
    ("service", "found", "located"),
    [
        ("nominatim", nominatim_house("22"), "house"),
        ("photon", photon_house("22"), "house"),
        ("nominatim", nominatim_house("24"), "street"),
        ("photon", photon_house("2"), "street"),
        ("nominatim", nominatim_house("22", "Mill Lane"), "street"),
        ("nominatim", nominatim_house("22", osm_type="way"), "street"),
    ],
)
def test_a_server_is_asked_once_for_what_the_map_lacks_and_not_believed_blindly(
    villages, services, service, found, located
):
    services.found = [found]
    for _ in range(2):
        plan = with_server(villages, services, "7 Mill Road", "22 Mill Road, Aston", service=service)
        assert plan.deliveries["located"].tolist() == ["house", located]
    [(_, path, headers)] = services.asked
    assert "q=22+Mill+Road" in path and headers["User-Agent"].startswith("geodelivery/")
    assert located != "house" or metres_of(plan.deliveries)[1] == [35, 300]


def test_a_server_is_asked_at_its_rate_and_the_plan_goes_on_without_it(villages, services, pauses_s, monkeypatch):
    from geodelivery.read.addresses import geocoding_server

    waits_s = []
    monkeypatch.setattr(
        geocoding_server, "time", type("Clock", (), {"sleep": waits_s.append, "monotonic": time.monotonic})
    )
    services.faults["geocoder"] = [429, CUT_OFF, None, *[503] * 4]
    plan = with_server(villages, services, "1 Mill Road", "2 Mill Road", "3 Mill Road", per_second=0.01)
    assert pauses_s == [30, 10, 2, 10, 30] and waits_s[0] == 0 and min(waits_s[1:]) > 60
    assert plan.to_dict()["served"] == 3 and "without the geocoding server" in str(plan)
    assert "Mill" not in plan.to_dict()["notes"] and services.count("3+Mill") == 0


def test_a_servers_address_holds_no_secret():
    with pytest.raises(gd.InputError, match="no password"):
        gd.Project(geocoder={"url": "https://me:secret@example.org"})
