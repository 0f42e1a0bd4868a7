"""Random days that are planned again and again, and an audit of each round that reads only the layers."""

import datetime as dt
import itertools
import math
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from tests.support.town import frame, grid_roads, points

START = dt.datetime(2026, 6, 1, 8, tzinfo=dt.UTC)
MODES = ("truck", "hubs", "tandem", "dispatch")
ROADS = grid_roads(7)
FIRM, MAY_BE_GIVEN_UP = ("hand_over", "attempt", "fly", "recover", "reload"), ("prepare", "swap", "unload")


def maybe(random, chance, **values):
    return values if random.random() < chance else {}


def random_orders(random, mode, names, from_s=0.0):
    count = len(names)
    xy = random.uniform(0, 6000, (count, 2))
    on_road = random.random(count) < 0.9
    xy[on_road, 0] = xy[on_road, 0].round(-3)
    columns = {"weight_kg": random.choice([0.5, 1, 2, 6], count), "note": [f"for {name}" for name in names]}
    if mode == "dispatch":
        columns["ordered"] = (from_s + random.uniform(0, 4000, count)).round()
        opens_s = np.where(np.arange(count) % 3 == 1, columns["ordered"] + 600, np.nan)
        columns |= {"earliest_s": opens_s, "latest_s": opens_s + 1500}
        return points(xy, id=names, warehouse=random.choice(["D", "E", ""], count), **columns)
    opens_s = np.where(random.random(count) < 0.25, (from_s + random.uniform(0, 4000, count)).round(), np.nan)
    picks_up = random.random(count) < 0.15
    columns["weight_kg"][picks_up & (random.random(count) < 0.5)] = 0
    return points(xy, id=names, earliest_s=opens_s, latest_s=opens_s + 3600, pickup_kg=picks_up * 3.0, **columns)


def random_project(random, mode):
    truck = {"count": int(random.integers(1, 4)), "drones": int(random.integers(1, 4))}
    truck |= maybe(random, 0.7, reloads=True, reload_s=int(random.choice([0, 240])))
    truck |= maybe(random, 0.4, capacity_kg=15) | maybe(random, 0.3, parking_s=40) | maybe(random, 0.25, u_turn_s=30)
    truck |= maybe(random, 0.35, break_after_min=40, break_min=10) | maybe(random, 0.3, shift_min=150)
    truck |= maybe(random, 0.2, leaves_late=True) | maybe(random, 0.15, max_work_min=120)
    truck |= maybe(random, 0.15, returns=False) | maybe(random, 0.15, max_km=60)
    truck |= maybe(random, 0.2, traffic={"08:20": 0.6, "09:00": 1})
    drone = {"handling_s": int(random.choice([0, 45])), "recovery_s": int(random.choice([0, 30])), "endurance_min": 20}
    drone |= maybe(random, 0.4, parcels=2) | maybe(random, 0.3, lands_to_deliver=False)
    sites = points([(0, 0), (4000, 4000), (6000, 2000)], id=["D", "H", "R"], kind=["depot", "hub", "remote_depot"])
    values = {"depot": {"drones": int(random.integers(0, 3))}} | maybe(random, 0.3, objective="cost")
    if mode == "dispatch":
        sites = points([(0, 0), (6000, 6000)], id=["D", "E"], kind=["depot"] * 2)
        fleet = pd.DataFrame({"warehouse": ["D", "E", "D"], "count": [2, 1, 1], "reserved": [False, False, True]})
        values = {"fleet": fleet.assign(range_km=[13, 13, 30]), "truck": maybe(random, 0.3, shift_min=150)}
        values["dispatch"] = {"policy": str(random.choice(["optimal", "joint"]))}
        drone |= {"charge_min": 5, "payload_kg": 7}
    else:
        values |= {"roads": ROADS, "truck": truck, "hubs": maybe(random, 0.6, takeoff="when_ready")}
        values["tandem"] = maybe(random, 0.3, lands_at_depot=True) | maybe(random, 0.2, loops=False)
        values["tandem"] |= maybe(random, 0.2, preloaded=True)
        packs = maybe(random, 0.4, batteries=2, charge_min=20, swap_s=20)
        drone |= packs or (maybe(random, 0.3, recharge_rate=2) if mode == "tandem" else {})
    orders = random_orders(random, mode, [f"p{number}" for number in range(random.integers(8, 22))])
    values |= {"drone": drone, "air": maybe(random, 0.35, separation_m=50), "search": {"iterations": 120}}
    return gd.Project(mode=mode, start=START, sites=sites, deliveries=orders, **values), orders


def random_news(random, plan, orders, at_s, round_no):
    """The order sheet as it is now, and some events."""
    mode = plan.to_dict()["mode"]
    kept = orders[random.random(len(orders)) > random.choice([0, 0.15])].copy()
    if random.random() < 0.2:
        kept.loc[kept.index[-1], "geometry"] = random_orders(random, mode, ["elsewhere"]).geometry[0]
    added = random_orders(random, mode, [f"n{round_no}-{number}" for number in range(random.integers(0, 4))], at_s)
    events = []
    for name in dict.fromkeys([*plan.stops["vehicle"], *plan.flights["vehicle"]]):
        if (draw := random.random()) < 0.25:
            events.append((name, "out", None) if draw < 0.08 else (name, "late", int(random.integers(1, 40))))
    for row in plan.deliveries.itertuples():
        is_near = abs(row.delivered_s - at_s) < 900
        if getattr(row, "event", None) != "done" and (draw := random.random()) < (0.25 if is_near else 0.06):
            events.append((row.id, "failed" if random.random() < 0.75 or draw > 0.1 else "done", None))
    return pd.concat([kept, added], ignore_index=True) if len(added) else kept, events


def random_zone(random, name):
    return frame([shapely.Point(random.uniform(500, 5500, 2)).buffer(random.uniform(200, 900))], name=[name])


def play(seed):
    """Plan a day, and then again a few times. Returns what happened in all."""
    random = np.random.default_rng(seed)
    project, orders = random_project(random, MODES[seed % 4])
    plan, at_s, seen, zones = project.plan(), 0.0, Counter(), []
    for round_no in range(3):
        at_s += float(random.uniform(0, 0.55) * max(plan.to_dict()["makespan_s"] - at_s / 2, 600))
        orders, events = random_news(random, plan, orders, at_s, round_no)
        zones += [random_zone(random, f"zone {round_no}")] if random.random() < 0.3 else []
        project = project.changed({"data.deliveries": orders, "data.zones": zones})
        new = project.replan(plan, at_s, events)
        assert_same_past(plan, new, at_s, events)
        assert_no_parcel_goes_astray(plan, new, set(orders["id"]), at_s, events)
        assert_late_drones_land_later(plan, new, at_s, events)
        seen.update(new.changes["change"])
        plan = new
    return seen


def rows(layer, columns, chosen):
    return sorted(map(repr, layer[chosen].assign(shape=layer[chosen].geometry.to_wkb())[columns].to_dict("records")))


def assert_same_past(plan, new, at_s, events=()):
    """What was over stays as it was. So does what was under way, unless an event is about that vehicle."""
    named = {name for name, *_ in events}
    late = {name for name, event, *_ in events if event == "late"}
    of_legs = ["vehicle", "seq", "from_no", "to_no", "start_s", "end_s", "length_m", "shape"]
    for name, columns in {
        "drives": of_legs,
        "flights": [*of_legs, "sortie", "payload_kg", "battery_left", "carrier", "supplier", "hover_s"],
    }.items():
        found = []
        for layer in (plan.layers[name], new.layers[name]):
            if name == "flights":
                chosen = layer.groupby("sortie")["start_s"].transform("min") < at_s
                chosen &= ~(layer["vehicle"].isin(late) & (layer["end_s"] > at_s))
            else:
                chosen = (layer["start_s"] < at_s) & ~(layer["vehicle"].isin(named) & (layer["end_s"] > at_s))
                chosen &= layer["from_no"] != layer["to_no"]
            found.append(rows(layer, columns, chosen))
        assert found[0] == found[1]
    of_stops = ["vehicle", "seq", "place_no", "arrive_s", "depart_s", "shape"]
    has_left = plan.stops["depart_s"] < at_s
    assert set(rows(plan.stops, of_stops, has_left)) <= set(rows(new.stops, of_stops, new.stops["depart_s"] < at_s))
    assert_same_work(plan, new, at_s, named)
    of_orders = ["id", "served_by", "vehicle", "delivered_s", "shape"]
    was_done = (plan.deliveries["delivered_s"] < at_s) & ~plan.deliveries["id"].isin(named)
    is_done = (new.deliveries["delivered_s"] < at_s) & ~new.deliveries["id"].isin(named)
    assert rows(plan.deliveries, of_orders, was_done) == rows(new.deliveries, of_orders, is_done)


def assert_same_work(plan, new, at_s, named):
    """Work that had begun is there still, and no other work begins in the past. Work for a sortie may be given up."""
    before, after = (
        {
            (own.vehicle, own.kind.replace("attempt", "hand_over"), str(own.order_id), own.start_s, own.end_s)
            for own in each.activities.itertuples()
            if own.start_s < at_s - 1e-6 and own.vehicle not in named and own.kind in (*FIRM, *MAY_BE_GIVEN_UP)
        }
        for each in (plan, new)
    )
    assert after <= before
    assert {kind for _, kind, *_ in before - after} <= set(MAY_BE_GIVEN_UP)


def trips_of_parcels(plan):
    """By parcel, each trip that it is on: the truck, when that left its depot, and when it is next there."""
    stops = {truck: own.sort_values("seq") for truck, own in plan.stops.groupby("vehicle")}
    suppliers = dict(zip(plan.flights["sortie"], plan.flights["supplier"]))
    aboard = [] if "rides" not in plan.layers else list(plan.rides[["id", "vehicle", "from_seq"]].to_numpy())
    for row in plan.deliveries[plan.deliveries["stop_seq"].notna()].itertuples():
        aboard.append((row.id, row.vehicle if pd.isna(row.sortie) else suppliers[row.sortie], row.stop_seq))
    trips = {}
    for name, truck, seq in aboard:
        own = stops[truck]
        first = own[(own["seq"] <= seq) & (own["reload"] | (own["seq"] == 0))].iloc[-1]
        back = own[(own["seq"] > first["seq"]) & (own["place_no"] == first["place_no"])]
        trips.setdefault(name, set()).add((truck, first["depart_s"], min(back["arrive_s"], default=math.inf)))
    return trips


def delays_s(plan):
    """By sortie, how late its drone was reported on the way."""
    sorties = plan.flights.groupby("sortie").agg({"vehicle": "first", "start_s": "min", "end_s": "max"}).reset_index()
    late = sorties.merge(plan.events[plan.events["event"] == "late"], left_on="vehicle", right_on="id")
    return 60 * late[late["at_s"].between(late["start_s"], late["end_s"], "neither")].groupby("sortie")["value"].sum()


def assert_late_drones_land_later(plan, new, at_s, events):
    before, after = (own.flights.groupby("sortie")["end_s"].max() for own in (plan, new))
    late_s = {name: 60 * minutes for name, event, minutes in events if event == "late"}
    for first in plan.flights[(plan.flights["seq"] == 1) & (plan.flights["start_s"] < at_s)].itertuples():
        if before[first.sortie] > at_s:
            assert after[first.sortie] == pytest.approx(before[first.sortie] + late_s.get(first.vehicle, 0))


def assert_no_parcel_goes_astray(plan, new, wanted, at_s, events):
    was, now = (own.deliveries.set_index("id") for own in (plan, new))
    assert now.index.is_unique
    assert set(now.index) == set(was.index) | wanted
    assert now["note"].notna().all()
    is_stranded = now["served_by"].notna() & now["reason"].notna()
    assert (now["served_by"].notna() | now["reason"].notna()).all()
    out = new.events["id"][new.events["event"] == "out"]
    assert (now["vehicle"].isin(out) & (now["pickup_kg"] > 0))[is_stranded].all()
    delay_s = now["sortie"].map(delays_s(new)).astype(float).fillna(0)
    assert set(now.index[now["served_by"].isna()]) - wanted == set(now.index[now["event"] == "cancelled"])
    assert ((now["delivered_s"] - delay_s)[~now.index.isin(wanted)].dropna() < at_s + 1200).all()
    calls = len(new.flights) - new.flights["sortie"].nunique() + new.stops["delivered"].sum()
    is_handed = now["served_by"].notna() & now["event"].isna() & ((now["weight_kg"] > 0) | (now["pickup_kg"] == 0))
    assert calls == is_handed.sum() + (new.attempts["tried_by"] == "drone").sum()
    before, after = trips_of_parcels(plan), trips_of_parcels(new)
    for name in now.index[now["weight_kg"] > 0]:
        on_the_road = {trip[:2] for trip in before.get(name, ()) if trip[1] < at_s}
        assert on_the_road == {trip[:2] for trip in after.get(name, ()) if trip[1] < at_s}, name
        trips = sorted(after.get(name, ()), key=lambda trip: trip[1])
        assert all(later[1] >= earlier[2] - 0.01 for earlier, later in itertools.pairwise(trips)), name
    for name, event, minutes in events:
        legs = pd.concat([new.drives[new.drives["length_m"] > 0], new.flights[new.flights["seq"] == 1]])
        starts_s = legs["start_s"][legs["vehicle"] == name]
        if event in ("out", "late"):
            assert not starts_s.between(at_s, at_s + 60 * (minutes or math.inf) - 0.01).any()
        elif event == "done":
            assert now["delivered_s"][name] - delay_s[name] < at_s + 1200
        else:
            assert not now["delivered_s"][name] < at_s
    assert gd.check_plan(new) == []
    assert new.to_dict()["replanned_s"] == pytest.approx(at_s)
