"""Where the bases should go: the chosen sites, whom each serves, and what each further one adds."""

import math
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import shapely

from geodelivery.analysis.contours import as_polygons
from geodelivery.analysis.siting.question_and_answer import Deadline, Terms
from geodelivery.analysis.siting.solve_by_goal import Siting
from geodelivery.errors import WARNING, InputError, some
from geodelivery.export.layers.plan_layers import no_fly_layer
from geodelivery.export.layers.typed_frames import spatial, table, with_own_columns
from geodelivery.geo.transforms import to_crs
from geodelivery.model.layers import analyses
from geodelivery.project.analyses import locate_times
from geodelivery.project.analyses.locate_inputs import Bases, DemandSurvey, read_all_bases, with_demand
from geodelivery.project.analyses.reach import survey_reach
from geodelivery.project.analyses.steps_of_every_analysis import Survey, at_places
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.settings.analysis_sections import Locate
from geodelivery.settings.inputs_by_task import AIR_ROLES
from geodelivery.settings.size_limits import MAX_TIMES

_SETS_LISTED = 5
_ROUNDING = 1e-9
_MOST_MINUTES = 1440


class Located(NamedTuple):
    """The summary's `figures`, the other layers, and the best `sets`, each with a flag for each row of the `bases`."""

    figures: dict[str, Any]
    layers: dict[str, pd.DataFrame]
    bases: Bases
    sets: list[np.ndarray]


def survey_locate(given: Inputs, survey: DemandSurvey) -> Located:
    rules, bases = given.settings.locate, read_all_bases(given, survey)
    inputs, unit, scope = with_demand(given, bases, survey)
    places, rows = survey.places(inputs), _rows_in_the_area(inputs, survey)
    columns, weights = np.flatnonzero(bases.is_candidate), np.array(places.demand)[rows]
    if len(rows) * len(columns) > MAX_TIMES:
        raise InputError(
            f"{len(columns):,} candidates times {len(rows):,} points of demand are over the limit of {MAX_TIMES:,}. "
            "Give fewer of either, or a smaller data.area."
        )
    sites, items = [places.sites[at] for at in columns], [places.deliveries[at] for at in rows]
    terms = _terms(rules, bases.is_kept[columns], np.array(places.site_costs)[columns], survey.notes)
    if rules.by == "drone":
        found = locate_times.by_drone(inputs, survey, sites, items)
    else:
        found = locate_times.by_truck(inputs, survey, sites, items, are_people=unit == "people")
    counts = np.isfinite(found.seconds).any(axis=1) & (weights > 0)
    _refuse_if_idle(found, counts, rules)
    for site, reason in zip(sites, found.site_reasons):
        survey.notes += [f"{WARNING}'{site.id}' is kept, but serves nobody: {reason}."] * bool(
            reason and site.id in rules.keep
        )
    siting = Siting(rules.goal, found.seconds[counts], weights[counts], 60 * rules.within_min * (1 + _ROUNDING))
    best, curve = siting.with_curve(terms, Deadline(time.monotonic() + rules.time_limit_s, survey.progress))
    sets = [best.is_open, *siting.runners_up(terms, best.is_open, max(_SETS_LISTED, rules.confirm) - 1)]

    def figures_of(is_open: np.ndarray) -> dict[str, Any]:
        figures = siting.figures(is_open)
        shares = {f"{name}_share": figures[name] / weights.sum() for name in ("covered", "reached")}
        names = ", ".join(site.id for site, is_chosen in zip(sites, is_open) if is_chosen)
        return {
            "count": int(is_open.sum()),
            "bases": names,
            **figures,
            **shares,
            "cost_per_day": terms.fees[is_open].sum(),
        }

    def among_all(is_open: np.ndarray) -> np.ndarray:
        return np.isin(np.arange(len(places.sites)), columns[is_open])

    figures: dict[str, Any] = figures_of(best.is_open) | {
        "status": "optimal" if best.gap == 0 else "feasible",
        "gap": best.gap,
    }
    figures |= {"candidates": len(sites), "demand": weights.sum(), "out_of_reach": weights[~counts].sum()}
    figures["demand_of"] = "units of demand" if unit == "addresses" and (weights != 1).any() else unit
    figures["demand_in"] = "in data.area" if inputs.data["area"] else scope
    demand = _demand_table(items, weights, [site.id for site in sites], found, best.is_open, siting.within_s)
    own_columns = places.delivery_columns.iloc[rows].reset_index(drop=True)
    points = shapely.points(places.xy[[item.place for item in items]])
    reasons = dict(zip((site.id for site in sites), found.site_reasons))
    layers = {
        "sites": _sites_layer(places, bases, among_all(best.is_open), given.settings.mode, demand, reasons),
        "demand": spatial(with_own_columns(demand, own_columns), points, places.crs),
        "curve": _curve([figures_of(choice.is_open) | {"gap": choice.gap} for choice in curve], rules),
        "sets": table((figures_of(is_open) | {"rank": rank} for rank, is_open in enumerate(sets, 1)), analyses.Sets),
    }
    chosen = inputs.changed({"data.sites": bases.as_sites(among_all(best.is_open), "", with_existing=False)})
    layers["service_areas"] = _service_areas(chosen, layers["demand"], figures["worst_s"], survey)
    if rules.by == "drone":
        layers["no_fly"] = no_fly_layer(survey.sky_for_reach(inputs).closed, places.crs, inputs.settings.clock)
    roles = ("candidates", "population", *(AIR_ROLES if rules.by == "drone" else ("roads", "travel")))
    figures = {"task": "locate", **figures, "credits": credits_of(given, roles)}
    if math.isnan(best.gap):
        survey.notes.append("No set was found that reaches all that some candidate does, and this one is not proven.")
    return Located(figures, layers, bases, list(map(among_all, sets)))


def _rows_in_the_area(inputs: Inputs, survey: Survey) -> np.ndarray:
    places, area = survey.places(inputs), survey.area(inputs)
    xy = places.xy[[item.place for item in places.deliveries]]
    is_inside = np.ones(len(xy), bool) if area is None else shapely.intersects_xy(area, xy)
    if not np.array(places.demand)[is_inside].any():
        raise InputError(f"{inputs.label('deliveries')}: has no demand{' in data.area' * (area is not None)}.")
    if not is_inside.all():
        survey.notes.append(f"{(~is_inside).sum():,} points of demand lie outside data.area, and do not count.")
    return np.flatnonzero(is_inside)


def _terms(rules: Locate, keep: np.ndarray, fees: np.ndarray, notes: list[str]) -> Terms:
    has_count, count = "count" in rules.model_fields_set, rules.count
    if rules.goal == "fewest":
        if idle := ["locate.count"] * has_count + ["locate.budget"] * (rules.budget is not None):
            notes.append(f'{some(idle)} has no effect with goal = "fewest".')
        return Terms(keep, len(keep), fees, math.inf)
    if rules.budget is not None and not fees.any():
        raise InputError("locate.budget needs to know what a base costs. Give the candidates a column cost_per_day.")
    if rules.budget is not None and not has_count:
        count = len(keep)
    elif count > len(keep):
        notes.append(f"locate.count is {count}, and there are only {len(keep)} candidates.")
    if keep.sum() > count:
        raise InputError(
            f"locate.keep names {keep.sum()} sites, and locate.count is {count}. That count includes them."
        )
    budget = math.inf if rules.budget is None else rules.budget
    terms = Terms(keep, count, fees, budget, fills=has_count or rules.budget is None).for_count(count)
    if terms.left_by(keep) < 0 or not terms.count:
        least = f"the kept sites cost {fees[keep].sum():g}" if keep.any() else f"the cheapest base costs {fees.min():g}"
        raise InputError(f"locate.budget is {rules.budget:g}, and {least}. Raise it.")
    return terms


def _refuse_if_idle(found: locate_times.Times, counts: np.ndarray, rules: Locate) -> None:
    if not counts.any():
        reasons = next((reasons for reasons in (found.site_reasons, found.reasons) if all(reasons)), None)
        cause = f"For the first, {reasons[0]}" if reasons else f"No {rules.by} gets from one to the other"
        raise InputError(f"No candidate reaches any demand. {cause}. Check both, and the {rules.by}'s settings.")
    if rules.goal in ("cover", "fewest") and (least_s := found.seconds[counts].min()) > 60 * rules.within_min * (
        1 + _ROUNDING
    ):
        raise InputError(
            f"locate.within_min is {rules.within_min:g}, and the shortest trip takes {least_s / 60:.3g}. Raise it."
        )


def _demand_table(
    items: list[Any],
    weights: np.ndarray,
    names: list[str],
    found: locate_times.Times,
    is_open: np.ndarray,
    within_s: float,
) -> pd.DataFrame:
    opened, open_s = np.flatnonzero(is_open), found.seconds[:, is_open]
    rows = []
    for at, (site, time_s, least_s) in enumerate(
        zip(opened[open_s.argmin(axis=1)], open_s.min(axis=1), found.seconds.min(axis=1))
    ):
        row = {"id": items[at].id, "demand": weights[at], "covered": time_s <= within_s}
        if math.isfinite(time_s):
            rows.append(row | {"site": names[site], "time_s": time_s})
        else:
            nobody = "no chosen base" if math.isfinite(least_s) else "no candidate"
            rows.append(row | {"reason": found.reasons[at] or f"{nobody} reaches it"})
    return table(rows, analyses.Demand)


def _served(demand: pd.DataFrame) -> dict[str, dict[str, float]]:
    """The demand that each site serves, and its mean time."""
    sums = demand.assign(trips_s=demand["demand"] * demand["time_s"]).groupby("site")[["demand", "trips_s"]].sum()
    return {
        name: {"demand": served_demand, "mean_s": trips_s / served_demand if served_demand else np.nan}
        for name, served_demand, trips_s in sums.itertuples()
    }


def _sites_layer(
    places: Places, bases: Bases, is_chosen: np.ndarray, mode: str, demand: pd.DataFrame, reasons: dict[str, str | None]
) -> Any:
    served, kinds = _served(demand), bases.kinds(is_chosen, mode)
    rows = [
        vars(site)
        | {"kind": kinds[at], "cost_per_day": places.site_costs[at], "reason": reasons.get(site.id)}
        | {"chosen": is_chosen[at], "existing": bases.is_existing[at], **served.get(site.id, {})}
        for at, site in enumerate(places.sites)
    ]
    places = replace(places, site_columns=places.site_columns.drop(columns="cost_per_day"))
    return at_places(table(rows, analyses.Candidates), places, places.sites)


def _curve(rows: list[dict[str, Any]], rules: Locate) -> pd.DataFrame:
    """The table of what each count of bases achieves.

    `gain` is what each base adds to the goal: demand that is covered, or seconds for the same demand.
    """
    curve = table(rows, analyses.Curve)
    goal = {"median": "mean_s", "center": "worst_s"}.get(rules.goal)
    if goal:
        return curve.assign(gain=-curve[goal].diff().where(curve["reached_share"].diff() == 0))
    return curve.assign(gain=np.diff(curve["covered"], prepend=np.nan if rules.keep else 0))


def _service_areas(chosen: Inputs, demand: Any, worst_s: float, survey: Survey) -> Any:
    """The service areas of `reach`, cut at `within_min` if the goal has that.

    Own driving times give cells round the demand.
    """
    rules = chosen.settings.locate
    is_cut = rules.goal in ("cover", "fewest")
    counted = demand[demand["covered"]] if is_cut else demand
    if rules.by == "truck" and chosen.data["travel"]:
        shapes = _around_points(demand, counted)
    else:
        survey.progress("Service areas", 0.0)
        minutes = min(rules.within_min if is_cut else math.ceil(worst_s / 60 + 0.1), _MOST_MINUTES)
        unread = ["data.deliveries", "data.travel", *["data.roads"] * (rules.by == "drone")]
        reach = survey_reach(
            chosen.changed(dict.fromkeys(unread) | {"reach.minutes": [minutes]}), Survey(survey.progress)
        )
        areas, rings = (
            to_crs(frame[frame["by"] == rules.by], demand.crs) for frame in (reach.service_areas, reach.isochrones)
        )
        cut = areas.intersection(rings.geometry.item()) if is_cut else areas.geometry
        shapes = dict(zip(areas["id"], map(as_polygons, cut)))
    served = _served(counted)
    rows = [
        {"id": name, "by": rules.by, "area_km2": shape.area / 1e6, "demand": 0} | served.get(name, {})
        for name, shape in shapes.items()
    ]
    return spatial(table(rows, analyses.BaseAreas), shapes.values(), demand.crs)


def _around_points(demand: Any, counted: Any) -> dict[str, Any]:
    """The ground that is nearest to each site's points."""
    distinct = demand[~pd.DataFrame(shapely.get_coordinates(demand.geometry.to_numpy())).duplicated().to_numpy()]
    points = shapely.multipoints(distinct.geometry.to_numpy())
    hull = points.convex_hull.buffer(max(100.0, points.envelope.length / 200))
    cells = (
        shapely.get_parts(shapely.voronoi_polygons(points, extend_to=hull, ordered=True))
        if len(distinct) > 1
        else [hull]
    )
    owners = pd.Series(shapely.make_valid(cells), distinct.index).groupby(counted["site"])
    return {str(name): as_polygons(shapely.union_all(shapes.to_numpy()).intersection(hull)) for name, shapes in owners}
