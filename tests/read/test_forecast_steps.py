"""Forecast values that hold for a range of hours, and ensembles that come in several files."""

import numpy as np
import pytest

from tests.support.inputs.forecast_files import ELSEWHERE, STORM, grib, hours_since, write_grib, write_netcdf
from tests.support.inputs.storms import HOURS, MAP, storms


@pytest.mark.parametrize(
    ("name", "unit", "long_name"),
    [
        ("fg10", "m s**-1", "10 metre wind gust since previous post-processing"),
        ("VMAX_10M", "m/s", "Maximum wind speed since the last output"),
        ("wind", "m s-1", "wind speed, accumulated statistics"),
        ("mx2t", "degC", "Maximum temperature at 2 metres since previous post-processing"),
    ],
)
def test_a_rising_maximum_is_no_running_total(tmp_path, name, unit, long_name):
    rising = (13 + np.arange(len(HOURS)))[:, None, None] * STORM
    path = write_netcdf(tmp_path / "a.nc", rising, MAP, hours_since(HOURS), name, units=unit, long_name=long_name)
    count, notes = storms({"path": path, "limit": 12, "bad": "above"})
    assert count == 1 and "running total" not in notes


def test_a_maximum_counts_in_its_own_hours(tmp_path):
    """The period is from 8 to 12."""
    fields = {(0, 6): ELSEWHERE, (6, 12): STORM, (12, 18): ELSEWHERE}
    messages = [
        grib(20 * field, last, shortName="10fg", stepType="max", stepRange=f"{first}-{last}")
        for (first, last), field in fields.items()
    ]
    count, notes = storms({"path": write_grib(tmp_path / "a.grib2", messages), "limit": 12})
    assert count == 1 and "does not cover" not in notes


@pytest.mark.parametrize("names", [("control", "member_a", "member_b", "member_c"), ("cf", "pf1", "pf2", "pf3")])
@pytest.mark.parametrize(("stormy", "count"), [((0,), 0), ((0, 2), 1)])
def test_a_control_is_one_member_whatever_its_file_is_called(tmp_path, names, stormy, count):
    paths = [
        write_grib(
            tmp_path / f"{name}.grib2",
            [grib(20 * STORM * (member in stormy), hour, perturbationNumber=member) for hour in (8, 12)],
        )
        for member, name in enumerate(names)
    ]
    assert storms(paths, weather={"limit": 12, "max_probability": 0.3})[0] == count


def test_rain_that_is_given_twice_counts_once(tmp_path):
    """In buckets of six hours, and since the run began."""
    early, late = 0.009 * ELSEWHERE, 0.003 * STORM
    sums = [(0, 3, early), (0, 3, early), (0, 6, early), (0, 6, early), (6, 9, 0), (0, 9, early)]
    sums += [(6, 12, late), (0, 12, early + late)]
    messages = [grib(own, last, shortName="tp", stepRange=f"{first}-{last}") for first, last, own in sums]
    assert storms({"path": write_grib(tmp_path / "a.grib2", messages), "limit": 2})[0] == 1


def test_a_control_with_more_steps_does_not_stand_for_the_ensemble(tmp_path):
    control = [grib(0, hour, perturbationNumber=0) for hour in range(6, 16)]
    others = [grib(23 * STORM, hour, perturbationNumber=member) for hour in (6, 15) for member in range(1, 5)]
    paths = [write_grib(tmp_path / "control.grib2", control), write_grib(tmp_path / "perturbed.grib2", others)]
    assert storms(paths, weather={"limit": 12, "max_probability": 0.3})[0] == 1


def test_a_newer_run_replaces_only_the_hours_that_it_has(tmp_path):
    gusts = {"shortName": "10fg", "stepType": "max"}
    messages = [grib(20 * STORM, 12, stepRange="6-12", **gusts), grib(0, 12, run=11, stepRange="0-1", **gusts)]
    assert storms({"path": write_grib(tmp_path / "a.grib2", messages), "limit": 12})[0] == 1


@pytest.mark.parametrize("unit", ["mm", "mm H2O"])
def test_minutes_in_a_name_are_no_minimum(tmp_path, unit):
    totals = np.broadcast_to(9 * STORM, (len(HOURS), *STORM.shape))
    name = "Accumulated precipitation since start (15 min output)"
    path = write_netcdf(tmp_path / "a.nc", totals, MAP, hours_since(HOURS), "rain", units=unit, long_name=name)
    assert storms({"path": path, "limit": 2})[0] == 0
