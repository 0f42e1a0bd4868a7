"""Corridors between places, and a network between the sites that can serve as highways."""

import itertools
import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import shapely

from geodelivery.air.closed.weather_and_terrain_closures import widened
from geodelivery.air.paths.paths_by_pair import Paths
from geodelivery.air.sky import Sky
from geodelivery.air.study_area import Area
from geodelivery.analysis.contours import excess_over
from geodelivery.analysis.corridors import detours, merged_network
from geodelivery.analysis.reach import in_the_air
from geodelivery.errors import InputError, suggest
from geodelivery.export.layers.typed_frames import spatial, table
from geodelivery.export.rasters.raster import raster_of
from geodelivery.export.results.analysis_result_classes import Corridors
from geodelivery.model.layers import analyses
from geodelivery.model.map_inputs import Grid
from geodelivery.progress import Progress
from geodelivery.project.analyses.steps_of_every_analysis import ALL_DAY_AT_ONE_LEVEL, Survey, at_places, needs_sites
from geodelivery.project.extra_layers.credits import credits_of
from geodelivery.project.inputs import Inputs
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.settings.inputs_by_task import AIR_ROLES

_MOST_SITES = 200
_CLEAR_M = 3.0
"""Highways are simplified when they are read, and cut where they come near a closed area. So they keep this far off."""
_LEAST_SHOWN = 0.25
_MOST_DOUBLINGS = 3
_MOST_MARGIN_M = 200_000.0

_Ends = tuple[tuple[str, int], tuple[str, int]]
"""The id and the place of a corridor's start, and of its end."""


class _Found(NamedTuple):
    """What a search for corridors has found.

    The network's `lines` lie in the sky `clear`, and join the places `joined`.
    """

    clear: Sky
    lines: list[Any]
    joined: set[int]
    layers: dict[str, Any]
    detour: Grid


def survey_corridors(inputs: Inputs, survey: Survey) -> Corridors:
    needs_sites(inputs, "corridors")
    inputs = inputs.changed(ALL_DAY_AT_ONE_LEVEL)
    places = survey.places(inputs)
    names, between = {site.place: site.id for site in places.sites[::-1]}, _between(inputs, places)
    if not between and not 2 <= len(names) <= _MOST_SITES:
        raise InputError(
            f"{inputs.label('sites')}: has {len(names):,} places, and a network joins from 2 to {_MOST_SITES}. "
            "Give other sites, or name two places as corridors.between."
        )
    if len(names) > _MOST_SITES:
        survey.notes.append(f"There is no network, since that joins at most {_MOST_SITES} sites.")
        names = {}
    survey.notes += ["data.area does not limit corridors."] * bool(inputs.data["area"])
    clear, lines, joined, layers, detour = _in_enough_room(inputs, survey, names, between)
    rows = ({"link": number, "length_m": line.length} for number, line in enumerate(lines, 1))
    layers["network"] = spatial(table(rows, analyses.Network), lines, places.crs)
    sites = [
        vars(site)
        | {"reason": None if site.place in joined or len(names) < 2 else _why_apart(clear, places, site.place)}
        for site in places.sites
    ]
    layers["sites"] = at_places(table(sites, analyses.NetworkSites), places, places.sites)
    figures = {
        "cell_m": detour.transform.a,
        "network_km": sum(line.length for line in lines) / 1000,
        "joined": len(joined),
    }
    raster = raster_of("detour", detour, "Detour over the best way", "share", credits_of(inputs, AIR_ROLES))
    return Corridors(survey.finished("corridors", inputs, figures, layers, AIR_ROLES), {"detour": raster})


def _in_enough_room(inputs: Inputs, survey: Survey, names: dict[int, str], between: _Ends | None) -> _Found:
    """Find the corridors in a study area that is large enough.

    The study area grows until no way beyond it could lie in a corridor, or join places that it parts.
    """
    places, rules, notes = survey.places(inputs), inputs.settings.corridors, list(survey.notes)
    shown = max(2 * rules.within, _LEAST_SHOWN)
    ends = places.xy[[*names, *(place for _, place in between or ())]]
    # The band is an ellipse in open air, and the area holds it with half as much again.
    margin_m = 0.75 * math.dist(ends.min(axis=0), ends.max(axis=0)) * math.sqrt((1 + shown) ** 2 - 1)
    for is_last in (*[False] * _MOST_DOUBLINGS, True):
        survey.also, survey.notes = Area.around(ends, places.crs, min(margin_m, _MOST_MARGIN_M)).bounds, list(notes)
        sky = survey.sky(inputs)
        margin_m = 2 * max(margin_m, ends[:, 0].min() - sky.area.bounds[0])
        if _may_be_joined_beyond(sky, ends) and not is_last:
            continue
        closed = [replace(closed_area, shape=widened(closed_area.shape, _CLEAR_M)) for closed_area in sky.blocking]
        clear = sky.with_only(closed, sky.wind_steps)
        among = _paths(clear, places.xy, list(itertools.combinations(sorted(names), 2)), survey.progress)
        lines, linked = merged_network(clear, places.xy, among, rules.network_within)
        wanted = (
            [between] if between else [tuple((names[place], place) for place in among.pairs[row]) for row in linked]
        )
        layers, detour, least_beyond = _corridors(sky, places, wanted, shown, survey.progress)
        if least_beyond > rules.within:
            break
    else:
        width_km = (sky.area.bounds[2] - sky.area.bounds[0]) / 1000
        survey.notes.append(f"Ways were sought in an area {width_km:,.0f} km wide. A cheaper one may lead beyond it.")
    return _Found(clear, lines, set(among.pairs[linked].ravel().tolist()), layers, detour)


def _may_be_joined_beyond(sky: Sky, xy: np.ndarray) -> bool:
    """Whether some points lie in different parts of the air, which both reach the edge of the study area."""
    regions = np.unique(sky.regions(xy))
    return shapely.intersects(sky.open_parts[regions[regions >= 0]], shapely.box(*sky.area.bounds).boundary).sum() > 1


def _between(inputs: Inputs, places: Places) -> _Ends | None:
    """The two places that a corridor is to join. A site's id comes before a delivery's."""
    known = {item.id: item.place for item in places.deliveries} | {site.id: site.place for site in places.sites}
    if not (ids := inputs.settings.corridors.between):
        return None
    for name in (name for name in ids if name not in known):
        raise InputError(f"corridors.between: no site or delivery has the id '{name}'. {suggest(name, known)}")
    if known[ids[0]] == known[ids[1]]:
        raise InputError(f"corridors.between: '{ids[0]}' and '{ids[1]}' are one place. Name two that differ.")
    return (ids[0], known[ids[0]]), (ids[1], known[ids[1]])


def _paths(sky: Sky, xy: np.ndarray, wanted: list[tuple[int, int]], progress: Progress) -> Paths:
    """The paths of those pairs that closed areas do not part. No battery limits them."""
    region, pairs = sky.regions(xy), np.array(wanted, np.int64).reshape(-1, 2)
    first, second = region[pairs.T]
    return sky.paths(xy, pairs[(first >= 0) & (first == second)], math.inf, progress=progress)


def _why_apart(sky: Sky, places: Places, place: int) -> str:
    xy = places.xy[[place]]
    if sky.regions(xy)[0] < 0:
        return sky.why_closed(xy)[0]
    return "closed areas or the wind cut it off from the other places"


def _corridors(
    sky: Sky, places: Places, wanted: list[Any], shown: float, progress: Progress
) -> tuple[dict[str, Any], Grid, float]:
    """The layers of the bands and their best ways, and the least detour of each cell, and of any way beyond those."""
    paths = _paths(sky, places.xy, [(start[1], end[1]) for start, end in wanted], progress)
    seconds = dict(zip(map(tuple, paths.pairs.tolist()), sky.times(paths, sky.drone)))
    backs_m = dict(zip(seconds, paths.lengths_m[:, 1]))
    within, cells, least_beyond = sky.settings.corridors.within, sky.costs.grid, math.inf
    least, rows, lines, bands = np.full(cells.values.shape, np.nan, np.float32), [], [], []
    for count, ((from_id, start), (to_id, end)) in enumerate(wanted):
        progress("Corridors", count / len(wanted))
        path = np.ascontiguousarray(paths.between(start, end)) if (start, end) in seconds else np.empty((0, 2))
        if not len(path) or math.isinf(cost := sky.cost_of(path)):
            name, place = (from_id, start) if sky.regions(places.xy[[start]])[0] < 0 else (to_id, end)
            raise InputError(
                f"No way leads from '{from_id}' to '{to_id}'. For '{name}', {_why_apart(sky, places, place)}."
            )
        values, beyond = detours(sky, path, shown)
        shares, least_beyond = replace(cells, values=values), min(least_beyond, beyond)
        np.fmin(least, shares.values, out=least)
        lines.append(sky.line(path, sky.drone.altitude_m))
        bands.append(in_the_air(sky, excess_over(shares, within, within / cells.transform.a), path[:1]))
        out_s, back_s = np.where(np.isfinite(seconds[start, end]), seconds[start, end], np.nan)
        row = {"from_id": from_id, "to_id": to_id, "length_m": lines[-1].length, "cost": cost, "within": within}
        row |= {"straight_m": math.dist(path[0], path[-1]), "area_km2": bands[-1].area / 1e6}
        rows.append(row | {"out_s": out_s, "back_s": back_s, "back_m": backs_m[start, end]})
    layers = {
        "corridors": spatial(table(rows, analyses.Corridors), bands, places.crs),
        "paths": spatial(table(rows, analyses.BestWays), lines, places.crs),
    }
    return layers, replace(cells, values=least), least_beyond
