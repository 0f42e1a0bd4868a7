"""Alter each column of each layer of a saved plan. The checker must object, and never crash."""

import fnmatch

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.check.layers.saved_plan import check_layers
from geodelivery.settings.mode_rules import RULES
from tests.support.town import frame, points, town, town_raster, write_raster
from tests.support.written_days import busy_day, flying_day

ORDER = "It is input. Where the plan still keeps to the new value, the plan is still valid."
MAY_PASS = {
    "summary.notes": "Free text",
    "summary.credits": "Free text",
    "summary.version": "Free text",
    "summary.interrupted changed": "Only the search knew",
    "summary.truck_alone_*": "That plan is not saved. Its makespan is held against saving_s.",
    "summary.no_fly_marks emptied": "Plans of the first release have none",
    "summary.gap": "Only the solver knew its bound",
    "summary.weighted_sum": "Its scales come from places that the plan does not use",
    "summary.queued": "The queues' members are not saved",
    "summary.transferred": "The queues' members are not saved",
    "deliveries.customer": "Free text",
    "deliveries.reason changed": "Free text",
    "deliveries.walk_m": "Where no truck stops, the road is not saved",
    "deliveries.launch": ORDER,
    "deliveries.weight_kg changed": ORDER,
    "deliveries.signature changed": ORDER,
    "deliveries.serve_by emptied": ORDER,
    "deliveries.service_s emptied": ORDER,
    "deliveries.*_cm": ORDER,
    "deliveries.premium changed": ORDER,
    "deliveries.priority": ORDER,
    "deliveries.volume_m3 changed": ORDER,
    "deliveries.needs": ORDER,
    "deliveries.warehouse emptied": ORDER,
    "deliveries.penalty changed": "It is input, and counts only for an order that is left out",
    "sites.drones": ORDER,
    "sites.launch changed": ORDER,
    "no_fly.name": "Free text",
    "no_fly.floor_m emptied": "That means from the ground up",
    "no_fly row added": "A closed area may be added, to try the plan against it",
    "conflicts.altitude_m changed": "Conflicts are a list to look at. The flights themselves are checked.",
    "conflicts.geometry changed": "Conflicts are a list to look at. The flights themselves are checked.",
    "service_areas.geometry changed": "It is drawn from reaches that are not saved",
    "service_areas row removed": "It is drawn from reaches that are not saved",
    "highways row added": "A highway that no flight uses harms none",
    "nearby_roads": "It is only drawn",
    "queue row *": "The queues' members are not saved",
}
ONLY = {
    "truck": ("drives",),
    "tandem": ("stops", "flights", "activities"),
    "mothership": ("summary", "slots"),
    "dispatch": ("summary", "flights", "conflicts", "highways", "service_areas", "drones", "queue"),
    "fleet": ("deliveries", "stops"),
    "packs": ("flights",),
}
"""The hubs plan stands for all in what the modes share."""
WRITTEN = {"fleet": busy_day, "packs": flying_day}


@pytest.fixture(scope="module", params=[*RULES, *WRITTEN])
def saved(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp(request.param)
    plan = WRITTEN[request.param]() if request.param in WRITTEN else town_plan(folder, request.param)
    plan.to_file(folder / "plan.gpkg")
    layers = dict(gd.read_plan(folder / "plan.gpkg").layers)
    assert check_layers(layers) == []
    return layers, ONLY.get(request.param, layers)


def town_plan(folder, mode):
    hills = write_raster(folder / "dem.tif", town_raster(lambda x, y: 200 + x / 100))
    chances = write_raster(folder / "rain.tif", town_raster(lambda x, y: 0.2))
    values = {"start": "2026-06-01T08:00:00+02:00", "forecast": chances, "mothership": {"slots": 6}}
    values["population"] = write_raster(folder / "people.tif", town_raster(lambda x, y: abs(x) / 20))
    values["truck"] = {"traffic": "08:10=0.8"} if mode in ("truck", "tandem") else {}
    values["air"] = {"separation_m": 50 if mode == "tandem" else 0}
    values |= {"terrain": hills} if mode in ("hubs", "dispatch") else {}
    if mode == "dispatch":
        values["highways"] = frame([shapely.LineString([(0, 0), (0, 6000), (6000, 6000)])])
        values["dispatch"] = {"scheme": "highways", "terminal_m": 0}
    return town(**values).plan(mode)


def other(cell, column):
    if isinstance(cell, shapely.Geometry):
        return shapely.affinity.translate(cell, 700, 900)
    if pd.api.types.is_bool_dtype(column):
        return not cell
    if pd.api.types.is_numeric_dtype(column):
        return 100_000 if pd.isna(cell) else cell + 100_000
    return "other"


def mutations(name, layer):
    """Each column is altered in the first row that has a value for it."""
    for column in layer.columns:
        row = layer[column].first_valid_index()
        if (name, column) == ("deliveries", "stop_seq"):  # A flown parcel need not name its stop.
            row = layer[column][layer["served_by"] == "truck"].first_valid_index()
        kinds = {"changed": other(layer[column][row or 0], layer[column])} | ({} if row is None else {"emptied": None})
        for kind, value in kinds.items():
            cells = layer[column].tolist()
            cells[row or 0] = value
            yield (
                f"{name}.{column} {kind}",
                layer.assign(**{column: pd.Series(cells, dtype=layer[column].dtype if column == "geometry" else None)}),
            )
    if name != "summary":
        yield f"{name} row added", pd.concat([layer, layer[:1]], ignore_index=True)
        yield f"{name} row removed", layer[1:].reset_index(drop=True)
    if "geometry" in layer:
        yield f"{name} reprojected", layer.to_crs(32632)


def test_every_alteration_is_caught_but_those_listed(saved):
    layers, names = saved
    passed = [
        words
        for name, layer in layers.items()
        if len(layer) and name in names
        for words, altered in mutations(name, layer)
        if not check_layers(layers | {name: altered})
    ]
    assert [words for words in passed if not any(fnmatch.fnmatch(words, f"{own}*") for own in MAY_PASS)] == []


def lifted(layers):
    return {"flights": layers["flights"].set_geometry(layers["flights"].force_2d().force_3d(3000))}


def redrawn(layers):
    drives = layers["drives"].copy()
    xy = shapely.get_coordinates(drives.geometry[0])
    drives.loc[0, "geometry"] = shapely.LineString(np.vstack([xy[:1], xy[:1] + 140_000, xy[-1:]]))
    return {"drives": drives}


def redrawn_in_an_old_plan(layers):
    return {"drives": redrawn(layers)["drives"].drop(columns="drawn_m")}


def negative_weights(layers):
    return {"deliveries": layers["deliveries"].assign(weight_kg=-1.0)}


def a_new_delivery(layers):
    new = points([(100, 100)], id=["new"])
    return {"deliveries": pd.concat([layers["deliveries"], new], ignore_index=True)}


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lifted, "over the ground"),
        (redrawn, "but is drawn as 39"),
        (redrawn_in_an_old_plan, "but is drawn as 39"),
        (negative_weights, "weight_kg is no number of 0 or more"),
        (a_new_delivery, "feature 8: place_no is empty"),
    ],
)
def test_what_a_user_may_draw_or_type_is_named(edit, words):
    layers = dict(town().plan().layers)
    assert words in "\n".join(map(str, check_layers(layers | edit(layers))))


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("volume_m3", 3.0, "over its capacity of 2 m3"),
        ("needs", "crane", "lacks its skills: crane"),
        ("penalty", 1.0, "penalty_cost is 40"),
    ],
)
def test_input_that_may_pass_is_caught_where_it_binds(column, value, words):
    layers = dict(busy_day().layers)
    layers["deliveries"] = layers["deliveries"].assign(**{column: value})
    assert words in "\n".join(map(str, check_layers(layers)))
