"""The Python way in."""

import datetime as dt
import os
import warnings
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from pyproj import CRS

from geodelivery.errors import InputWarning
from geodelivery.execution.runner import Runner, open_runner
from geodelivery.export.answers.exposure_report import Exposure
from geodelivery.export.answers.locate_report import Locations
from geodelivery.export.answers.year_report import Year
from geodelivery.export.files.write_guard import Input
from geodelivery.export.results.analysis_result_classes import Corridors, FlightPaths, Reach, Surface
from geodelivery.export.results.geoplan import GeoPlan, Result
from geodelivery.export.results.study_result_classes import Front, RobustPlan, Study
from geodelivery.progress import Progress, silent
from geodelivery.project.analyses.corridors import survey_corridors
from geodelivery.project.analyses.exposure import survey_exposure
from geodelivery.project.analyses.reach import survey_reach
from geodelivery.project.analyses.site_to_delivery_flights import survey_paths
from geodelivery.project.analyses.steps_of_every_analysis import Survey
from geodelivery.project.analyses.surface import survey_surface
from geodelivery.project.analyses.truck_reach import legal_graph
from geodelivery.project.build.inputs_to_problem import Workspace
from geodelivery.project.inputs import Inputs
from geodelivery.project.planning import make_plan
from geodelivery.project.project_file import read_project_file
from geodelivery.project.replanning import replan
from geodelivery.project.replanning.last_plan import Last
from geodelivery.project.replanning.reported_events import events_source
from geodelivery.project.retiming import retime
from geodelivery.project.saved_plans import read_flown, read_plan, read_plan_alone
from geodelivery.settings.drone import Drone
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.mode_sections import Dispatch, Mothership, Robust, Tandem
from geodelivery.settings.project_sections import Air, Mode, Objective, Search, Settings, Weather
from geodelivery.settings.section_base_class import Section, with_parameters
from geodelivery.settings.truck import Depot, Truck
from geodelivery.studies import sweep as sweeps
from geodelivery.studies.confirm_bases import locate_study
from geodelivery.studies.pareto_front import pareto_front
from geodelivery.studies.traffic_and_weather_study import robust_study
from geodelivery.studies.year_of_plans import year_study

if TYPE_CHECKING:
    import networkx

Data = object
"""A path, a frame, a raster, a graph, a word that names a download, a dict with options, or a list of those."""
Table = dict[str, Any]
Folder = str | os.PathLike[str] | None
R = TypeVar("R", bound=Result)


class Project:
    """Data and settings to plan with. Nothing is read until it is needed, and nothing given is changed.

    The arguments are the keys of a project file. Data is a path, a GeoDataFrame, or a dict with ``path`` or ``data``
    and options. ``roads`` may be an osmnx graph, and a raster an open rasterio dataset, an xarray array, or a raster of
    a result. A table of settings is an object such as ``Drone(endurance_min=60)``, or a dict.
    """

    def __init__(
        self,
        *,
        roads: Data = None,
        sites: Data = None,
        deliveries: Data = None,
        trucks: Data = None,
        zones: Data = None,
        wind: Data = None,
        terrain: Data = None,
        cost: Data = None,
        population: Data = None,
        obstacles: Data = None,
        addresses: Data = None,
        area: Data = None,
        candidates: Data = None,
        history: Data = None,
        districts: Data = None,
        highways: Data = None,
        travel: Data = None,
        fleet: Data = None,
        speeds: Data = None,
        scenarios: Data = None,
        forecast: Data = None,
        weather: Weather | Data = None,
        mode: Mode | None = None,
        objective: Objective | None = None,
        currency: str | None = None,
        crs: str | int | CRS | None = None,
        start: dt.datetime | dt.time | str | None = None,
        timezone: str | None = None,
        windows: Literal["handover", "arrival"] | None = None,
        period_h: float | None = None,
        truck: Truck | Table | None = None,
        drone: Drone | Table | None = None,
        depot: Depot | Table | None = None,
        depot_drone: Table | None = None,
        pilots: Table | None = None,
        hubs: Table | None = None,
        tandem: Tandem | Table | None = None,
        mothership: Mothership | Table | None = None,
        dispatch: Dispatch | Table | None = None,
        air: Air | Table | None = None,
        geocoder: Table | None = None,
        search: Search | Table | None = None,
        robust: Robust | Table | None = None,
        replan: Table | None = None,
        reach: Table | None = None,
        corridors: Table | None = None,
        locate: Table | None = None,
        year: Table | None = None,
        exposure: Table | None = None,
        **in_other_units: float,
    ) -> None:
        values = {name: value for name, value in locals().items() if value is not None and name != "self"}
        values |= values.pop("in_other_units")
        values.pop("forecast", None)
        is_settings = isinstance(weather, Weather) or (
            isinstance(weather, dict) and not {"path", "data"} & set(weather)
        )
        data = {role: values.pop(role) for role in ROLES if role in values and not (role == "weather" and is_settings)}
        if forecast is not None:
            data["weather"] = forecast
        plain = {
            key: value.model_dump(exclude_unset=True) if isinstance(value, Section) else value
            for key, value in values.items()
        }
        self._inputs = Inputs.parse(plain | {"data": data}, Path.cwd(), "Project")

    @classmethod
    def _of(cls, inputs: Inputs) -> "Project":
        project = cls.__new__(cls)
        project._inputs = inputs
        return project

    @property
    def settings(self) -> Settings:
        """Every setting, with defaults filled in. It cannot be changed: see `changed`."""
        return self._inputs.settings

    def changed(self, changes: Mapping[str, Any]) -> "Project":
        """A copy with other values for dotted keys, such as ``{"drone.endurance_min": 60, "data.zones": None}``."""
        return Project._of(self._inputs.changed(dict(changes)))

    def plan(
        self,
        mode: Mode | None = None,
        *,
        executor: Executor | None = None,
        resume: Folder = None,
        progress: Progress = silent,
    ) -> GeoPlan:
        """Make and check a plan, in the project's mode unless another is given.

        ``progress`` is called with the name of a stage and the share of it that is done. A day of thousands of
        deliveries is planned in parts, for which ``executor`` and ``resume`` are as in `robust`.
        """
        inputs = self._inputs.changed({"mode": mode} if mode else {})
        with self._runner(executor, resume, progress) as runner:
            return self._finished(make_plan(inputs, Workspace(progress), runner))

    def retime(self, plan: GeoPlan | str | os.PathLike[str], *, progress: Progress = silent) -> GeoPlan:
        """Give new times to an edited truck or hubs plan, and check it.

        Edits count in ``served_by``, ``launched_from`` and ``vehicle`` of its deliveries, and ``seq`` of its stops.
        """
        edited = plan if isinstance(plan, GeoPlan) else read_plan(plan)
        read_too = () if isinstance(plan, GeoPlan) else (Input("the edited plan", Path(plan)),)
        return self._finished(retime(self._inputs, edited, Workspace(progress)), *read_too)

    def replan(
        self,
        plan: GeoPlan | str | os.PathLike[str],
        at: str | float | dt.time | dt.datetime,
        events: Data = None,
        *,
        progress: Progress = silent,
    ) -> GeoPlan:
        """Plan the rest of a day again, with the project's data as it is now. The result is the whole day's plan.

        Parameters
        ----------
        plan
            The latest truck, hubs, tandem or dispatch plan of the day, or its file. It is not changed.
        at
            What was done by then stays: ``"11:30"``, a ``time``, a ``datetime``, or seconds from the start.
        events
            What has happened since that plan: a file, a DataFrame, or rows such as ``[("truck-2", "late", 20)]``.
            A truck or drone is ``out``, or ``late`` by minutes. A delivery has ``failed``, or is ``done``.
        """
        source = events_source(events, self._inputs)
        read_too = [Input("the events", source.path, source.layer)] if source and source.path else []
        if isinstance(plan, GeoPlan):
            last = Last.of(plan, "The plan")
        else:
            last = Last.of(read_plan_alone(plan), str(plan))
            read_too.append(Input("the last plan", Path(plan)))
        return self._finished(replan(self._inputs, last, at, source, progress), *read_too)

    def paths(self, *, rasters: bool = False, progress: Progress = silent) -> FlightPaths:
        """The flight paths from each site to the deliveries in its range. This needs no roads.

        With ``rasters``, the result also holds the cost surface, and each site's accumulated cost and back direction.
        """
        return self._finished(survey_paths(self._inputs, Survey(progress), rasters))

    def surface(self, *, progress: Progress = silent) -> Surface:
        """The cost of a metre, a raster for each of its factors, and the closed areas. This needs only an ``area``.

        Its raster ``cost`` may be edited, and given back as ``cost``.
        """
        return self._finished(survey_surface(self._inputs, Survey(progress)))

    def reach(self, *, progress: Progress = silent) -> Reach:
        """Where drones get to from the sites and back, and when. With roads, the same for trucks."""
        return self._finished(survey_reach(self._inputs, Survey(progress)))

    def corridors(self, *, progress: Progress = silent) -> Corridors:
        """The band around the best way between two places, and a network that joins the sites."""
        return self._finished(survey_corridors(self._inputs, Survey(progress)))

    def locate(
        self, *, executor: Executor | None = None, resume: Folder = None, progress: Progress = silent
    ) -> Locations:
        """Where the bases should go, by the ``locate`` settings.

        Its layer ``sites`` can be given as ``sites``. The plans of ``locate.confirm`` run as those of `robust` do.
        """
        with self._runner(executor, resume, progress) as runner:
            return self._finished(locate_study(self._inputs, runner))

    def year(
        self,
        vary: Mapping[str, Sequence[Any]] | None = None,
        *,
        executor: Executor | None = None,
        resume: Folder = None,
        progress: Progress = silent,
    ) -> Year:
        """The flyable hours of ``history``. With orders, also what a year costs with drones and without.

        ``vary`` lists fleets and sets of sites as in `sweep`, such as ``{"truck.drones": [1, 2]}``.
        """
        with self._runner(executor, resume, progress) as runner:
            return self._finished(
                year_study(self._inputs, vary or {}, runner), *sweeps.varied_files(self._inputs, vary or {})
            )

    def exposure(self, plan: Result | str | os.PathLike[str], *, progress: Progress = silent) -> Exposure:
        """Who lives under the flights of a plan or of a year, which may be given as its file."""
        if isinstance(plan, Result):
            return self._finished(survey_exposure(self._inputs, plan, "The plan", progress))
        found = survey_exposure(self._inputs, read_flown(plan), str(plan), progress)
        return self._finished(found, Input("the plan", Path(plan)))

    def road_graph(self) -> "networkx.MultiDiGraph":
        """The roads that the truck may drive, as a networkx ``MultiDiGraph`` in the form that osmnx uses.

        Its edges have ``length``, ``speed_kph``, ``travel_time`` and ``geometry``. It does not hold the banned turns.
        """
        survey = Survey(silent)
        graph = legal_graph(self._inputs, survey)
        for note in survey.notes:
            warnings.warn(note, InputWarning, stacklevel=2)
        return graph

    def robust(
        self, *, executor: Executor | None = None, resume: Folder = None, progress: Progress = silent
    ) -> RobustPlan:
        """The plan with the least regret or lateness over traffic scenarios, by the ``robust`` settings.

        Every study runs on the local cores, or on ``executor``. With a ``resume`` folder, it keeps its finished runs
        there and takes up any that it finds.
        """
        with self._runner(executor, resume, progress) as runner:
            return self._finished(robust_study(self._inputs, Workspace(progress), runner))

    def sweep(
        self,
        vary: Mapping[str, Sequence[Any]] | None = None,
        *,
        choose: int | None = None,
        candidates: Sequence[str] | None = None,
        executor: Executor | None = None,
        resume: Folder = None,
        progress: Progress = silent,
    ) -> Study:
        """A plan for each combination of values, such as ``{"truck.count": [1, 2], "data.sites": ["a.csv", "b.csv"]}``.

        With ``choose``, it also finds that many ``candidates`` (by default, the hubs) that are best as remote depots.
        """
        with self._runner(executor, resume, progress) as runner:
            study = sweeps.sweep(self._inputs, vary or {}, choose, candidates, Workspace(), runner)
            return self._finished(study, *sweeps.varied_files(self._inputs, vary or {}))

    def compare(
        self,
        *,
        dispatch: bool = False,
        executor: Executor | None = None,
        resume: Folder = None,
        progress: Progress = silent,
    ) -> Study:
        """A plan in every mode. A mode that cannot honour the input is listed with its reason.

        With ``dispatch``, the twelve pairs of that mode's scheme and policy are compared instead.
        """
        with self._runner(executor, resume, progress) as runner:
            return self._finished(sweeps.compare(self._inputs, dispatch, Workspace(), runner))

    def front(self, *, executor: Executor | None = None, resume: Folder = None, progress: Progress = silent) -> Front:
        """The mothership plans that no other beats in every term of ``mothership.goal``."""
        with self._runner(executor, resume, progress) as runner:
            return self._finished(pareto_front(self._inputs, Workspace(), runner))

    def _finished(self, result: R, *read_too: Input) -> R:
        result._inputs = (*self._inputs.files, *read_too)
        for note in (result.to_dict()["notes"] or "").splitlines():
            warnings.warn(note, InputWarning, stacklevel=3)
        return result

    def _runner(self, executor: Executor | None, resume: Folder, progress: Progress) -> AbstractContextManager[Runner]:
        return open_runner(executor, None if resume is None else Path(resume), self.settings.search.threads, progress)

    def __repr__(self) -> str:
        roles = ", ".join(role for role, found in self._inputs.data.items() if found)
        return f"<Project in mode {self.settings.mode} with {roles or 'no data'}>"


Project.__doc__ = with_parameters(
    Project.__doc__,
    {role: kind.description for role, kind in ROLES.items() if role != "weather"}
    | {"forecast": ROLES["weather"].description}
    | Settings.explained()
    | {"weather": "The forecast, or a `Weather` with its settings. To give both, pass the forecast as ``forecast``."}
    | {"**in_other_units": "Such as ``period_min`` for ``period_h``."},
)


def load(path: str | os.PathLike[str]) -> Project:
    """Read a project file."""
    path = Path(path)
    return Project._of(Inputs.parse(read_project_file(path), path.absolute().parent, path.name))
