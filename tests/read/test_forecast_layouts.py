"""One storm, written in many ways, closes one area."""

import bz2
import gzip
import zipfile

import numpy as np
import pytest

from tests.support.inputs.forecast_files import (
    ELSEWHERE,
    LAT,
    LON,
    STORM,
    X,
    Y,
    closed,
    grib,
    hours_since,
    write_geotiff,
    write_grib,
    write_netcdf,
)

HOURS = np.arange(6, 16)
MEMBERS = 4


def gusts(members, run=0):
    """By member, hour, row and column. The storm blows at 10:00 UTC, in three members of four.

    What blows elsewhere must close nothing: it is outside the period, or in one member only, or in an older run.
    """
    values = np.full((members, len(HOURS), *STORM.shape), 4.0)
    values[:3, HOURS == 10] += 21 * STORM
    values[:, (HOURS < 8) | (HOURS > 12)] += 21 * ELSEWHERE
    values[3:, HOURS == 9] += 21 * ELSEWHERE
    return values if run == 0 else np.maximum(values, 25 * ELSEWHERE)


def time_axes(random, runs):
    """The dimensions and coordinates of the runs and hours, in one of the ways that tools have."""
    style = random.choice(["cfgrib", "thredds"] if len(runs) > 1 else ["plain", "cfgrib", "thredds", "iris"])
    offset_h, offset = [(0, ""), (0, " UTC"), (0, "Z"), (-10, " -10:00"), (5.5, " +05:30"), (2, "+0200"), (-6, " -6")][
        random.integers(7)
    ]
    unit, per_hour = [("hours", 1), ("minutes", 60), ("seconds", 3600), ("days", 1 / 24)][random.integers(4)]
    since = {"units": f"{unit} since 2026-06-01{random.choice(['T', ' '])}00:00:00{offset}"}

    def dated(hours):
        return (np.asarray(hours) + offset_h) * per_hour

    if style == "thredds":
        valid = dated(np.tile(HOURS, (len(runs), 1)))
        return ["reftime", "time1"], {
            "reftime": (["reftime"], dated(runs), since),
            "valid": (["reftime", "time1"], valid, since),
        }
    if style == "cfgrib":
        lead = random.choice(["step", "lead_time", "forecast_period"])
        named = {"standard_name": "forecast_reference_time"} if random.random() < 0.5 else {}
        leads = np.arange(HOURS[0], HOURS[-1] + 1 - min(runs))
        return ["time", lead], {
            "time": (["time"], dated(runs), since | named),
            lead: ([lead], leads * per_hour, {"units": unit}),
        }
    name = random.choice(["time", "valid_time", "t"])
    coordinates = {name: ([name], dated(HOURS), since)}
    if style == "iris":
        coordinates["forecast_period"] = ([name], HOURS, {"units": "hours"})
        coordinates["forecast_reference_time"] = ([], dated(0), since)
    return [None, name], coordinates


def as_netcdf(folder, random, members, runs):
    (run_name, hour_name), coordinates = time_axes(random, runs)
    values = np.array([gusts(members, run) for run in runs])
    if run_name == "time":  # Each run counts its own lead times.
        steps = len(coordinates[hour_name][1])
        pads = [(-run, steps - len(HOURS) + run) for run in runs]
        values = np.array([np.pad(own, [(0, 0), pad, (0, 0), (0, 0)], "edge") for own, pad in zip(values, pads)])
    member_name = random.choice(["number", "realization", "ensemble_member", "ens"]) if members > 1 else None
    lat_name, lon_name = [("lat", "lon"), ("latitude", "longitude"), ("y", "x")][random.integers(3)]
    step = random.choice([1, -1])
    coordinates[lat_name] = ([lat_name], LAT[::step], {"units": "degrees_north"})
    coordinates[lon_name] = ([lon_name], LON + random.choice([0, -360]), {"units": "degrees_east"})
    names, values = [run_name, member_name, hour_name, lat_name, lon_name], values[..., ::step, :]
    values = values[tuple(slice(None) if name else 0 for name in names)]
    names, options = [name for name in names if name], {}
    if random.random() < 0.4:
        names, values, options = ["height", *names], np.array([values * 0 + 30, values]), {"level": 80}
        coordinates["height"] = (["height"], [500, 80], {"units": "m"})
    order = random.permutation(len(names))
    format = random.choice(["NETCDF4", "NETCDF3_CLASSIC"])
    path = write_netcdf(
        folder / "a.nc", values.transpose(order), [names[at] for at in order], coordinates, format=format
    )
    return [path], options


def as_grib(folder, random, members, runs):
    edition, step, by_file = 2 if members > 1 else random.choice([1, 2]), random.choice([1, -1]), {}
    split = random.choice(["", "{hour:03d}", "{member}", "{run}-{hour}"])
    for run in runs:
        for (member, at), _ in np.ndenumerate(np.empty((members, len(HOURS)))):
            keys = {"perturbationNumber": member} if members > 1 else {}
            field = gusts(members, run)[member, at, ::step]
            name = f"wind{split.format(hour=HOURS[at], member=member, run=abs(run))}.grib"
            by_file.setdefault(name, []).append(
                grib(field, HOURS[at], run=run, edition=edition, lat=LAT[::step], **keys)
            )
    return [write_grib(folder / name, random.permutation(np.array(own, object))) for name, own in by_file.items()], {}


def as_geotiff(folder, random, members, runs):
    offset_h, values = random.choice([0, 2, -5]), gusts(members)
    times = [f"2026-06-01T{hour + offset_h:02d}:00{offset_h:+03d}:00" for hour in HOURS]
    if members == 1 and random.random() < 0.5:
        return [write_geotiff(folder / f"h{at}.tif", values[0, at], names=[time]) for at, time in enumerate(times)], {}
    names = [f"{time} member {member}" if members > 1 else time for member in range(members) for time in times]
    return [write_geotiff(folder / "a.tif", values, names=names)], {}


def packed(path, how):
    target = path.with_name(f"{path.name}.{how}")
    if how == "zip":
        with zipfile.ZipFile(target, "w") as archive:
            archive.write(path, path.name)
    else:
        target.write_bytes({"gz": gzip, "bz2": bz2}[how].compress(path.read_bytes()))
    path.unlink()
    return target


@pytest.fixture(scope="module")
def storm(tmp_path_factory):
    shape = closed(write_geotiff(tmp_path_factory.mktemp("plain") / "p.tif", STORM))
    assert shape.area == pytest.approx(2886 * 4449, rel=0.01)
    return shape


@pytest.mark.parametrize("seed", range(30))
def test_every_layout_closes_the_same_area(tmp_path, storm, seed):
    random = np.random.default_rng(seed)
    write = (as_netcdf, as_grib, as_netcdf, as_geotiff, as_netcdf, as_grib)[seed % 6]
    paths, options = write(tmp_path, random, random.choice([1, MEMBERS]), [[0], [0, -6], [-6, 0]][random.integers(3)])
    if how := random.choice(["", "", "gz", "bz2", "zip"]):
        paths = [packed(path, how) for path in paths]
    paths = paths if random.random() < 0.5 else [tmp_path / "*"]
    shape = closed([{"path": path, "limit": 12} | options for path in paths])
    assert shape.symmetric_difference(storm).area < 1e-3 * storm.area


@pytest.mark.parametrize("dimensions", [("y", "x"), ("cell",)])
def test_points_with_their_own_positions_close_it_too(tmp_path, storm, dimensions):
    shape = X.shape if len(dimensions) == 2 else (-1,)
    per_degree, unit = (1, "degrees") if len(dimensions) == 2 else (np.pi / 180, "radian")
    positions = {"lat": Y, "lon": X}
    coordinates = {
        name: (dimensions, own.reshape(shape) * per_degree, {"units": unit}) for name, own in positions.items()
    }
    values = gusts(1)[0].reshape(len(HOURS), *shape)
    path = write_netcdf(tmp_path / "a.nc", values, ["time", *dimensions], coordinates | hours_since(HOURS))
    assert closed({"path": path, "limit": 12}).symmetric_difference(storm).area < 0.05 * storm.area
