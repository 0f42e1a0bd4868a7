"""The candidates and the demand of `locate`, as the sites and the deliveries of a survey."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from geodelivery.errors import InputError, some, suggest
from geodelivery.geo.transforms import WGS84, to_crs
from geodelivery.project.analyses.steps_of_every_analysis import ALL_DAY_AT_ONE_LEVEL, Survey
from geodelivery.project.build.osm_and_geocoding_sources import osm_source, search_box
from geodelivery.project.inputs import Inputs
from geodelivery.read.input_source import Source
from geodelivery.read.online.transfer import reporting_to
from geodelivery.read.osm.candidate_sites import read_yards
from geodelivery.read.osm.data_origin import OsmOrigin
from geodelivery.read.places.candidates import read_bases
from geodelivery.read.places.population_points import is_of_points, people_by_cell, people_by_row
from geodelivery.settings.size_limits import MAX_CANDIDATES

_KIND_OF_A_BASE = {"hubs": "remote_depot", "dispatch": "depot"}
"""In the other modes, drones start from a truck, and a base is a place where that stops."""
_SAME_PLACE_DEG = 1e-4


class DemandSurvey(Survey):
    """A survey whose deliveries have a demand."""

    has_demand = True


class Bases(NamedTuple):
    """The places at which a base is or could be.

    `table` has a row for each site and candidate. A site `is_existing` if it is there whatever is chosen.
    """

    table: gpd.GeoDataFrame
    label: str
    is_candidate: Any
    is_existing: Any
    is_kept: Any

    def kinds(self, is_chosen: Any, mode: str) -> list[str]:
        """A hub that is chosen becomes what a base is in the mode."""
        base = _KIND_OF_A_BASE.get(mode, "hub")
        kinds = zip(self.table["kind"], is_chosen)
        return [base if is_open and (kind == "hub" or base == "depot") else kind for kind, is_open in kinds]

    def as_sites(self, is_chosen: Any, mode: str, *, with_existing: bool = True) -> dict[str, Any]:
        """A value for `data.sites`."""
        table = self.table.assign(kind=self.kinds(is_chosen, mode))
        return {"data": table[is_chosen | (self.is_existing & with_existing)], "name": self.label}


def read_all_bases(inputs: Inputs, survey: Survey) -> Bases:
    """Read the sites and the candidates.

    Unless there are candidates of their own, the sites are the candidates, and only the trucks' depots stay.
    """
    settings, notes, found = inputs.settings, survey.notes, []
    geocoding = survey.geocoding(inputs)
    if not (inputs.data["sites"] or inputs.data["candidates"]):
        raise InputError(
            f'{inputs.origin}: `locate` chooses among places. Add candidates = "..." under [data], or sites.'
        )
    for source in inputs.data["sites"]:
        found.append(read_bases(source, settings, geocoding, notes, are_sites=True))
    for source in inputs.data["candidates"]:
        found.append(
            read_bases(
                _from_the_map(inputs, survey) if source.is_download else source,
                settings,
                geocoding,
                notes,
                are_sites=False,
            )
        )
    if len(found) > 1:
        found[-1] = _not_among(found[0], found[-1], inputs.label("candidates"), notes)
    table = pd.concat([to_crs(frame, found[0].crs) for frame in found], ignore_index=True)
    label = " and ".join(inputs.label(role) for role in ("sites", "candidates") if inputs.data[role])
    table.index += 1
    table["kind"] = [site.kind for site in survey.places(_with_sites(inputs, table, label)).sites]
    is_candidate = table.index > len(table) - len(found[-1])
    for name in (name for name in settings.locate.keep if name not in set(table["id"])):
        raise InputError(f"locate.keep: no site or candidate has the id '{name}'. {suggest(name, table['id'])}")
    is_kept = table["id"].isin(settings.locate.keep).to_numpy()
    if (count := (is_candidate | is_kept).sum()) > MAX_CANDIDATES:
        raise InputError(f"{label}: has {count:,} candidates, and the limit is {MAX_CANDIDATES:,}. Give fewer.")
    is_existing = ~is_candidate | is_kept | ((table["kind"] == "depot").to_numpy() & settings.rules.drives)
    if idle := table["id"][~is_candidate & ~is_kept & (table["kind"] != "hub")].tolist():
        notes.append(f"Sites stay, but only count as bases if locate.keep names them. It does not name {some(idle)}.")
    return Bases(table, label, is_candidate | is_kept, is_existing, is_kept)


def _not_among(sites: Any, candidates: Any, label: str, notes: list[str]) -> Any:
    """The candidates that are no sites yet. A site of the same id in the same place is one that was chosen before."""
    built, offered = (to_crs(frame, WGS84).set_index("id").geometry for frame in (sites, candidates))
    is_built = np.array(
        [name in built.index and built[name].dwithin(at, _SAME_PLACE_DEG) for name, at in offered.items()]
    )
    if is_built.all():
        raise InputError(f"{label}: are all in data.sites already. Give others, or leave data.sites out.")
    if is_built.any():
        notes.append(
            f"{label}: those that are in data.sites already are no candidates: {some(offered.index[is_built])}."
        )
    return candidates[~is_built]


def _from_the_map(inputs: Inputs, survey: Survey) -> Source:
    source, notes = osm_source(inputs), survey.notes
    assert source is not None
    if (
        source.is_download
        and not any(source.is_download for source in inputs.data["roads"])
        and not inputs.data["area"]
    ):
        raise InputError(
            'candidates = "osm" are found on the map. Give an .osm.pbf extract as data.roads, or data.area.'
        )
    wanted, box = search_box(inputs, "the candidates", notes) if source.is_download else (None, None)
    with reporting_to(survey.progress, survey.failures):
        yards = read_yards(OsmOrigin(source, wanted), box, notes)
    return Source(data=yards, name=f"the car parks of {source.label}", ignore=("use", "name"))


def _with_sites(inputs: Inputs, table: gpd.GeoDataFrame, label: str) -> Inputs:
    return inputs.changed({"data.sites": {"data": table, "name": label}, "data.deliveries": None})


def with_demand(inputs: Inputs, bases: Bases, survey: Survey) -> tuple[Inputs, str, str]:
    """Inputs whose sites are the bases and whose deliveries are the demand, and words for what counts and where."""
    settings, rules = inputs.settings, inputs.settings.locate
    role = rules.demand or (
        "population" if inputs.data["population"] and not inputs.data["deliveries"] else "deliveries"
    )
    if not inputs.data[role]:
        raise InputError(f'{inputs.origin}: `locate` needs a demand. Add {role} = "..." under [data].')
    of_bases = _with_sites(inputs, bases.table, bases.label).changed(ALL_DAY_AT_ONE_LEVEL)
    if any(source.is_download for source in of_bases.data["weather"]):
        files = [source for source in of_bases.data["weather"] if not source.is_download]
        of_bases = Inputs(of_bases.settings, of_bases.data | {"weather": files}, of_bases.folder, of_bases.origin)
        survey.notes.append("Bases are built to last, so they are chosen without today's downloaded forecast.")
    people = next(iter(inputs.data["population"]), None)
    if are_points := bool(people and is_of_points(people, settings)):
        of_bases = of_bases.changed({"data.population": None})
    if role == "deliveries" or people is None:
        data = of_bases.data | {"deliveries": inputs.data["deliveries"]}
        return Inputs(of_bases.settings, data, of_bases.folder, of_bases.origin), "addresses", ""
    if are_points or (rules.by == "truck" and inputs.data["travel"]):
        points, scope = people_by_row(people, settings, survey.notes), ""
    else:
        scope = "near the candidates"
        if not inputs.data["area"]:
            survey.notes.append(
                "Only people within a drone's reach of the box round the candidates count. "
                "For the share of a town or a county, give it as data.area."
            )
        area = survey.area(of_bases) or shapely.box(*survey.study_area(of_bases).bounds)
        with reporting_to(survey.progress, survey.failures):
            points = people_by_cell(people, settings, survey.places(of_bases).crs, area, survey.notes)
    loaded = {"data": points.assign(weight_kg=settings.drone.payload_kg), "name": people.label}
    return of_bases.changed({"data.deliveries": loaded}), "people", scope
