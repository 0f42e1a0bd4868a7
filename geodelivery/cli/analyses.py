"""Commands that answer a question about the map, and make no plan."""

from pathlib import Path
from typing import Annotated

import typer

from geodelivery.cli.common import AsJson, Changes, Output, ProgressKind, ProjectFile, Reporting, Task, run


def surface(
    project_file: ProjectFile,
    output: Output = Path("surface.gpkg"),
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Write the cost surface, a raster for each of its factors, and the closed areas."""
    task = Task(lambda project, progress: project.surface(progress=progress), "surface")
    run(task, project_file, output, changes, as_json, reporting)


def reach(
    project_file: ProjectFile,
    output: Output = Path("reach.gpkg"),
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Write where drones and trucks get to from the sites, and when: rasters, isochrones and service areas."""
    task = Task(lambda project, progress: project.reach(progress=progress), "reach")
    run(task, project_file, output, changes, as_json, reporting)


def corridors(
    project_file: ProjectFile,
    output: Output = Path("corridors.gpkg"),
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Write the band around the best way between two places, and a network that joins the sites."""
    task = Task(lambda project, progress: project.corridors(progress=progress), "corridors")
    run(task, project_file, output, changes, as_json, reporting)


def exposure(
    project_file: ProjectFile,
    plan_file: Annotated[
        Path, typer.Argument(metavar="PLAN", help="A plan's GeoPackage, or a year's.", show_default=False)
    ],
    output: Output = Path("exposure.gpkg"),
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Write who lives under the flights of a plan or a year: overflights, sound, and the people in each district."""
    from geodelivery.export.files.write_guard import Input

    flown = [Input("the plan", plan_file)]
    task = Task(
        lambda project, progress: project.exposure(plan_file, progress=progress), "exposure", reads_too=lambda _: flown
    )
    run(task, project_file, output, changes, as_json, reporting)


def paths(
    project_file: ProjectFile,
    output: Output = Path("paths.gpkg"),
    rasters: Annotated[
        bool, typer.Option("--rasters", help="Also write cost, accumulated-cost and back-direction rasters.")
    ] = False,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Write the candidate flight paths and each site's reachable area."""
    task = Task(lambda project, progress: project.paths(rasters=rasters, progress=progress), "paths", rasters)
    run(task, project_file, output, changes, as_json, reporting)
