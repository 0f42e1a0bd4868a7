"""The ways in which an order sheet states a shipment."""

import math

import pandas as pd
import pytest

from geodelivery.errors import InputError
from tests.support.cases import case_of
from tests.support.town import UTM, X0, Y0, points, town

START = "2026-06-01T08:00+02:00"


def ends_of(deliveries, **changes):
    """By id, the start and the end of each order, in metres from the town's corner, and the orders themselves."""
    case = case_of(town(deliveries=deliveries, mode="truck", start=START, **changes))
    xy = [tuple(point) for point in (case.places.xy - (X0, Y0)).round().tolist()]
    items = case.problem.delivery_named
    return {
        id: (item.shipped_from and xy[item.shipped_from.place], xy[item.place]) for id, item in items.items()
    }, items


def sheet(**columns):
    return points([(1000, 0), (2000, 0)], id=["a", "b"], **columns)


def test_a_row_starts_at_a_site_or_at_its_own_place():
    ends, _ = ends_of(sheet(from_id=["H", None]))
    assert ends == {"a": ((6000, 6000), (1000, 0)), "b": (None, (2000, 0))}
    ends, items = ends_of(sheet(to_id=[None, "R"]))
    assert ends == {"a": (None, (1000, 0)), "b": ((2000, 0), (2000, 6000))}
    assert items["b"].shipped_from.id == "b (from)"


def test_a_row_between_two_sites_needs_no_position():
    assert ends_of(pd.DataFrame({"id": ["a"], "from_id": "H", "to_id": "R"}))[0] == {"a": ((6000, 6000), (2000, 6000))}
    mixed = pd.DataFrame({"id": ["a", "b"], "from_id": ["H", None], "to_id": ["R", None], "x": [None, X0 + 1000]})
    ends, _ = ends_of(mixed.assign(y=[None, Y0]), crs=UTM)
    assert ends == {"a": ((6000, 6000), (2000, 6000)), "b": (None, (1000, 0))}


def test_a_start_has_a_position_in_degrees_or_in_the_sheets_crs():
    degrees = points([(3000, 1000)]).to_crs(4326).geometry[0]
    wanted = {"a": ((3000, 1000), (1000, 0)), "b": (None, (2000, 0))}
    assert ends_of(sheet(**{"From Longitude": [degrees.x, None], "from_lat": [degrees.y, None]}))[0] == wanted
    ends, items = ends_of(sheet(from_x=[X0 + 3000, None], from_y=[Y0 + 1000, None], from_id=["Surgery", None]))
    assert ends == wanted and items["a"].shipped_from.id == "Surgery"


def test_a_start_has_an_address():
    book = points([(3000, 1000)], address=["1 Mill Lane, Upton"])
    ends, _ = ends_of(sheet(from_address=["1 Mill Lane, Upton", None]), addresses=book)
    assert ends == {"a": ((3000, 1000), (1000, 0)), "b": (None, (2000, 0))}
    with pytest.raises(InputError, match=r"row 0.*Correct it"):
        ends_of(sheet(from_address=["9 Nowhere Road, Downton", None]), addresses=book)


def test_a_pickup_has_its_own_windows_and_service_time():
    columns = {"from_window": ["09:00-09:30; 11:00-12:00", None], "from_earliest": [None, "08:30"]}
    _, items = ends_of(sheet(from_id="H", window="13:00-14:00", from_service_min=[2, None], max_ride_h=1, **columns))
    first, second = (item.shipped_from for item in items.values())
    assert (first.windows, first.service_s) == (((3600, 5400), (10800, 14400)), 120)
    assert (second.windows, second.service_s) == (((1800, math.inf),), None)
    assert (items["a"].earliest_s, items["a"].max_ride_min) == (18000, 60)


@pytest.mark.parametrize(
    "columns", [{"origin": "H"}, {"destination": "H"}, {"from": "H"}, {"from_city": "Upton"}, {"from_id": "-"}]
)
def test_no_shipment_is_guessed(columns):
    assert not any(item.shipped_from for item in ends_of(sheet(**columns))[1].values())


@pytest.mark.parametrize(
    ("columns", "hint"),
    [
        ({"pickup_lat": 49.6}, "If 'pickup_lat' is our from_lat"),
        ({"pickup_window": "09:00-10:00"}, "If 'pickup_window' is our from_window"),
        ({"from_id": "H", "from_time": "10:00"}, "If 'from_time' is our from_window"),
        ({"to_lon": 15.01}, "'to_lon' may be meant to bind the plan"),
    ],
)
def test_a_column_that_looks_like_a_shipments_is_warned_of(columns, hint):
    assert hint in " ".join(case_of(town(deliveries=sheet(**columns), mode="truck", start=START)).notes)


def test_columns_that_mean_something_else_can_be_ignored():
    deliveries = {"data": sheet(from_address="Returns Ltd, 4 Dock Road"), "ignore": ["from_address"]}
    assert not any(item.shipped_from for item in ends_of(deliveries)[1].values())


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ({"from_id": ["Hh", None]}, "from_id is 'Hh': write the id of a site"),
        ({"to_id": [None, "lab"]}, "(?s)to_id is 'lab': write the id of a site.*`ignore`"),
        ({"from_x": [X0, None], "from_y": None}, "the start of row 0: has no position"),
        ({"from_window": "09:00-10:00"}, "has a time for its pickup, but no start"),
        ({"from_id": "H", "from_window": "soon"}, "from_window is 'soon'"),
        ({"from_id": "H", "pickup_kg": 2}, "is a shipment, and has a pickup_kg"),
        ({"from_id": "H", "warehouse": "D"}, "is a shipment, and has a warehouse"),
        (
            {"from_id": "H", "from_x": X0 + 10, "from_y": Y0},
            "its start is called 'H', which is the id of another place",
        ),
        ({"from_lon": 49.6, "from_lat": 15.0}, "the start of .* look swapped"),
        ({"max_ride_min": -1}, "at least 0"),
    ],
)
def test_a_faulty_shipment_is_refused_with_its_cause(columns, cause):
    with pytest.raises(InputError, match=cause):
        ends_of(sheet(**columns))
