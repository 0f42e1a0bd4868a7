"""The project as it is now, with all that the last plan still needs: its places, its orders and its settings."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from geodelivery.errors import InputError, some
from geodelivery.export.layers.plan_layers import own_columns
from geodelivery.model.geocodes import UNKNOWN
from geodelivery.model.problem import Delivery, Site
from geodelivery.progress import Progress
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.inputs import Inputs
from geodelivery.project.replanning.last_plan import Last
from geodelivery.read.places.sites_and_deliveries import SAME_POINT_M, Places
from geodelivery.read.roads.travel_times import Travel
from geodelivery.settings.project_sections import Settings

R = TypeVar("R", Site, Delivery)

_OF_ONE_RUN = ("mode", "period_h", "search.", "replan.", "robust.", "geocoder.")
"""These say how a plan is found, and not what it must keep to."""
_REMEDY = "Give the project that the plan was made with."


class Replanning(Workspace):
    """The workspace for planning again.

    Its places are those of the last plan, with their numbers, and then the new ones.
    """

    def __init__(self, progress: Progress, last: Last, at_s: float) -> None:
        super().__init__(progress)
        self.last = last
        self.at_s = at_s

    def given(self, inputs: Inputs) -> Places:
        """The places of the project's own rows."""
        return self._read_places(inputs, inputs.every("deliveries"), crs=self.last.crs)

    def _places(self, inputs: Inputs) -> Places:
        given = self.given(inputs)
        return self._step("Comparing with the plan", (), lambda _: _merged(self.last, given, self.at_s))

    def travel(self, inputs: Inputs, notes: list[str]) -> Travel:
        """The driving times between all places.

        Where the table no longer has a place, the way to it and on from it is that of the last plan.
        """
        travel = super().travel(inputs, notes)
        time_s, length_m = travel
        has_rows = np.isfinite(time_s).sum(axis=1) + np.isfinite(time_s).sum(axis=0) > 2
        drives = sorted(self.last.plan.drives, key=lambda drive: drive.start_s)
        for matrix, field in ((time_s, "free_s"), (length_m, "length_m")):
            for drive in (drive for drive in reversed(drives) if not has_rows[drive.from_no]):
                matrix[drive.from_no] = np.fmin(matrix[drive.from_no], getattr(drive, field) + matrix[drive.to_no])
            for drive in (drive for drive in drives if not has_rows[drive.to_no]):
                by_way_of = matrix[:, drive.from_no] + getattr(drive, field)
                matrix[:, drive.to_no] = np.fmin(matrix[:, drive.to_no], by_way_of)
        length_m[np.isfinite(time_s) & np.isinf(length_m)] = np.nan
        return travel


def differences(now: Settings, then: Settings) -> dict[str, Any]:
    """The dotted keys in which the rules of the day differ, with their former values."""
    former = dict(_flat(then.model_dump()))
    keys = (key for key, value in _flat(now.model_dump()) if value != former[key] and not key.startswith(_OF_ONE_RUN))
    return {key: former[key] for key in keys}


def _flat(values: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        yield from (
            ((f"{name}.{key}", inner) for key, inner in value.items()) if isinstance(value, dict) else [(name, value)]
        )


def as_it_was_planned(inputs: Inputs, last: Last, notes: list[str]) -> Inputs:
    """The plan's mode, and its values for the keys that the project leaves open, as after `--set`."""
    now, then = inputs.settings, last.problem.settings
    given = dict(_flat(now.model_dump(exclude_unset=True)))
    if "mode" in given and now.mode != then.mode:
        notes.append(f"The day goes on in the plan's mode, {then.mode}, and not in the project's, {now.mode}.")
    filled = tuple(f"{table}." for table in ("drone", "depot_drone") if given.get(f"{table}.model"))
    kept = {
        key: inner for key, inner in differences(now, then).items() if key not in given and not key.startswith(filled)
    }
    if kept:
        notes.append(f"The project does not set {some(kept, 8)}, so the plan's own values hold.")
    if now.search.method not in ("auto", "search"):
        notes.append(f'search.method = "{now.search.method}" plans only from the start, so our own search took over.')
    if now.tandem.min_flights and then.mode == "tandem":
        notes.append("tandem.min_flights binds only the first plan of a day.")
    period_h = None if then.period_h is None else max(then.period_h, now.period_h or 0)
    inputs = inputs.changed(kept | {"mode": then.mode} | ({"period_h": period_h} if period_h else {}))
    if inputs.settings.clock.iso(0) != then.clock.iso(0):
        starts = [settings.clock.iso(0) or "no time of day" for settings in (then, inputs.settings)]
        raise InputError(f"The plan starts at {starts[0]}, and the project at {starts[1]}. {_REMEDY}")
    return inputs


def _merged(last: Last, given: Places, at_s: float) -> Places:
    known, xy = _known_places(last)
    apart_m, nearest = KDTree(xy[known]).query(given.xy)
    is_new = apart_m > SAME_POINT_M
    numbers = np.where(is_new, len(xy) + np.cumsum(is_new) - 1, known[nearest]).tolist()
    sites = [replace(site, place=numbers[site.place]) for site in given.sites]
    items = [replace(item, place=numbers[item.place]) for item in given.deliveries]
    _refuse_another_project(last, sites, items)
    ordered_s = {item.id: item.ordered_s for item in last.problem.deliveries}
    items = [replace(item, ordered_s=item.ordered_s or min(ordered_s.get(item.id, at_s), at_s)) for item in items]
    gone = [replace(site, launch=False) for site in last.problem.sites]
    all_sites, all_items = _all_rows(gone, sites), _all_rows(last.problem.deliveries, items)
    site_columns = _all_columns(last, "sites", sites, given.site_columns, all_sites)
    columns = _all_columns(last, "deliveries", items, given.delivery_columns, all_items)
    rows = dict(zip((site.id for site in sites), given.site_rows))
    site_rows = tuple(rows.get(site.id, "the plan") for site in all_sites)
    xy = np.vstack([xy, given.xy[is_new]])
    return Places(given.crs, xy, all_sites, all_items, site_columns, columns, site_rows, lookups=given.lookups)


def _known_places(last: Last) -> tuple[np.ndarray, np.ndarray]:
    """The numbers of the last plan's places, and a point for every number.

    One that is no longer in use has the first site's.
    """
    layers = last.layers
    points = dict(zip(layers["flights"]["to_no"], shapely.get_point(layers["flights"].geometry.to_numpy(), -1)))
    for name in ("stops", "deliveries", "sites"):
        points |= dict(zip(layers[name]["place_no"], layers[name].geometry))
    known = np.array(sorted(points), int)
    xy = np.tile(shapely.get_coordinates(layers["sites"].geometry.iloc[0]), (known[-1] + 1, 1))
    xy[known] = shapely.get_coordinates([points[place] for place in known])
    return known, xy


def _refuse_another_project(last: Last, sites: list[Site], items: list[Delivery]) -> None:
    depots = {(site.id, site.place) for site in sites if site.kind == "depot"}
    if lost := [site.id for site in last.problem.sites if site.kind == "depot" and (site.id, site.place) not in depots]:
        raise InputError(f"The plan is of another project: its depot {some(lost)} is missing, or elsewhere. {_REMEDY}")
    was = last.problem.delivery_named
    is_same = [
        item.place == was[item.id].place
        for item in items
        if item.id in was and UNKNOWN not in (item.located, was[item.id].located)
    ]
    if not any(item.id in was for item in items):
        raise InputError(
            f"The plan is of another project: none of its deliveries, such as {some(was, 3)}, is in this one. "
            f"{_REMEDY} Add new orders below the others, since a row that is missing is cancelled."
        )
    if len(is_same) > 1 and 2 * sum(is_same) < len(is_same):
        moved = f"{is_same.count(False)} of the {len(is_same)} deliveries with its ids are elsewhere"
        raise InputError(f"The plan is of another project: {moved}. {_REMEDY}")


def _all_rows(former: Sequence[R], given: Sequence[R]) -> tuple[R, ...]:
    """The former rows, each as it is now given if it is, and then the new ones."""
    return tuple(({row.id: row for row in former} | {row.id: row for row in given}).values())


def _all_columns(last: Last, name: str, given: Sequence[R], columns: pd.DataFrame, rows: Sequence[R]) -> pd.DataFrame:
    """The user's own columns for all rows. Those that she no longer gives have the last plan's values."""
    cells = dict(zip((row.id for row in given), columns.astype(object).to_numpy().tolist()))
    if len(rows) == len(given):
        positions = {row_id: at for at, row_id in enumerate(cells)}
        return columns.iloc[[positions[row.id] for row in rows]].reset_index(drop=True)
    former = own_columns(last.layers, name)
    saved_as = [column if column in former else f"input_{column}" for column in columns]
    former_cells = former.reindex(columns=saved_as).astype(object).to_numpy().tolist()
    cells = dict(zip(last.layers[name]["id"], former_cells)) | cells
    return pd.DataFrame([cells[row.id] for row in rows], columns=columns.columns).infer_objects()
