"""Plans that were saved."""

import numbers
import os
from pathlib import Path
from typing import Any

from geodelivery.check.layers.saved_plan import Saved, check_layers, rebuilt
from geodelivery.check.violation import Violation
from geodelivery.errors import InputError, raise_faults, some
from geodelivery.export.answers.answer_base_class import Answer
from geodelivery.export.answers.exposure_report import Exposure
from geodelivery.export.answers.locate_report import Locations
from geodelivery.export.answers.year_report import Year
from geodelivery.export.files import provenance, sqlite_tables
from geodelivery.export.files.export_by_format import Exported, export_plan, export_study
from geodelivery.export.files.geopackage import read_layers, read_rasters
from geodelivery.export.files.write_guard import Guard
from geodelivery.export.layers.activity_and_stop_rows import Timeline
from geodelivery.export.layers.typed_frames import FORMAT_VERSION
from geodelivery.export.rasters.raster import Raster
from geodelivery.export.results.geoplan import GeoPlan, Result
from geodelivery.export.results.study_result_classes import Study
from geodelivery.model.layers import schema
from geodelivery.model.layers.layer_base_class import Column
from geodelivery.settings.mode_rules import RULES


def read_plan(path: str | os.PathLike[str]) -> GeoPlan:
    """Open a plan's GeoPackage, with all its layers."""
    return _whole_plan(read_layers(Path(path)), path)


def read_plan_alone(path: str | os.PathLike[str]) -> GeoPlan:
    """Open a plan without the user's own layers in that file, which may be large."""
    return _whole_plan(
        read_layers(
            Path(path), provenance.layer_names("plan", "robust", "ground_risk", "addresses", "map", "replan", *RULES)
        ),
        path,
    )


def _whole_plan(layers: dict[str, Any], path: str | os.PathLike[str]) -> GeoPlan:
    summary = layers.get("summary")
    if summary is None or "format_version" not in summary or len(summary) != 1:
        raise InputError(
            f"{path}: has no one-row summary layer, so it is not a plan. Give a file from `geodelivery plan`."
        )
    if isinstance(version := summary["format_version"].iloc[0], numbers.Real) and float(version) > FORMAT_VERSION:
        raise InputError(
            f"{path}: is in format {version}, and this release reads up to {FORMAT_VERSION}. Upgrade geodelivery."
        )
    for layer in schema.OF_EVERY_PLAN:
        name = layer.table
        if name not in layers:
            raise InputError(f"{path}: has no layer '{name}', so it is not a whole plan. Plan again.")
        needed = (key for key, column in layer.columns_in(layers).items() if _is_needed(column))
        if missing := [column for column in needed if column not in layers[name]]:
            raise InputError(f"{path}: the layer '{name}' lacks the columns {some(missing)}. Plan again.")
    rasters = {name: Raster(**fields) for name, fields in read_rasters(Path(path)).items()}
    return GeoPlan(_with_activities(layers), rasters)


def _with_activities(layers: dict[str, Any]) -> dict[str, Any]:
    """The layers with the one that earlier releases did not write. Layers that are not whole are left as they are.

    A layer of the user's with that name gives way, as her columns do.
    """
    if schema.ACTIVITIES.is_in(layers) or not isinstance(saved := rebuilt(layers), Saved):
        return layers
    layers = {f"input_{name}" if name.casefold() == "activities" else name: frame for name, frame in layers.items()}
    activities = Timeline(saved.problem, saved.plan).activities()
    return layers | {"activities": activities, "summary": layers["summary"].assign(activities=len(activities))}


def _is_needed(column: Column) -> bool:
    """Whether a plan cannot even be opened without a column. The checker asks for the others."""
    return column.addition is None or (column.addition is schema.FLEET and column.is_checked)


def check_plan(plan: GeoPlan | str | os.PathLike[str]) -> list[Violation]:
    """Every rule that a plan, or a plan's file, breaks. Each has a ``kind`` and a ``message``."""
    return check_layers((plan if isinstance(plan, GeoPlan) else read_plan_alone(plan)).layers)


def export_saved(path: Path, to: str, output: Path, autopilot: str | None) -> Exported:
    """A study, or a plan that passes its check."""
    if (answer := _saved_answer(path)) is not None:
        return Exported(answer.export(to, output), [])
    if "runs" in (sqlite_tables.contents_of(path).ours if path.is_file() and path.suffix.lower() == ".gpkg" else ()):
        study = Study(read_layers(path, provenance.layer_names("study")), {})
        return export_study(study.runs, study.to_dict(), to, output, Guard())
    plan = read_plan_alone(path)
    raise_faults([f"{path} fails its check, so it is not exported. {violation}" for violation in check_plan(plan)])
    return export_plan(plan, to, output, Guard(), autopilot)


def _saved_answer(path: Path) -> Answer | None:
    """The result of `locate`, `year` or `exposure`, if the file holds one."""
    task = next(iter(read_layers(path, ["summary"]).get("summary", {}).get("task", ())), None)
    if task not in ("locate", "year", "exposure"):
        return None
    layers = read_layers(path, sqlite_tables.contents_of(path).ours)
    rasters = {name: Raster(**fields) for name, fields in read_rasters(path).items()}
    return Locations(layers, {}) if task == "locate" else (Year if task == "year" else Exposure)(layers, rasters)


def read_flown(path: str | os.PathLike[str]) -> Result:
    """A plan, or a year."""
    answer = _saved_answer(Path(path))
    return answer if isinstance(answer, Year) else read_plan_alone(path)
