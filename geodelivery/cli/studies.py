"""Commands that make many plans."""

from pathlib import Path
from typing import Annotated

import typer

from geodelivery.cli.common import AsJson, Changes, Mode, Output, ProgressKind, ProjectFile, Reporting, Task
from geodelivery.cli.resumable_runs import Scheduler, run_resumably

Vary = Annotated[
    list[str] | None, typer.Option(metavar="KEY=A,B", help="A key and its values, such as drone.endurance_min=40,60.")
]


def locate(
    project_file: ProjectFile,
    output: Output = Path("locate.gpkg"),
    scheduler: Scheduler = None,
    mode: Mode = None,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Choose where the bases should go, for the most demand, the least time or the fewest bases."""
    task = Task(lambda project, how: project.locate(**how), "locate")
    run_resumably(task, scheduler, project_file, output, changes, as_json, reporting, mode)


def year(
    project_file: ProjectFile,
    output: Output = Path("year.gpkg"),
    vary: Vary = None,
    scheduler: Scheduler = None,
    mode: Mode = None,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Count the flyable hours of a weather history. With orders, find whether drones pay over a year."""
    from geodelivery.project.project_file import parse_lists
    from geodelivery.studies.sweep import varied_files

    values = parse_lists(vary or ())
    task = Task(
        lambda project, how: project.year(values, **how),
        "year",
        reads_too=lambda project: varied_files(project._inputs, values),
    )
    run_resumably(task, scheduler, project_file, output, changes, as_json, reporting, mode)


def robust(
    project_file: ProjectFile,
    output: Output = Path("robust.gpkg"),
    scheduler: Scheduler = None,
    mode: Mode = None,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Find the plan with the least regret or lateness over traffic scenarios, at each weather threshold."""
    run_resumably(
        Task(lambda project, how: project.robust(**how), "robust"),
        scheduler,
        project_file,
        output,
        changes,
        as_json,
        reporting,
        mode,
    )


def sweep(
    project_file: ProjectFile,
    output: Output = Path("sweep.gpkg"),
    vary: Vary = None,
    choose: Annotated[
        int | None, typer.Option(metavar="K", help="Pick this many candidate sites to make remote depots.")
    ] = None,
    candidate: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="A site to choose from. All hubs unless given.")
    ] = None,
    scheduler: Scheduler = None,
    mode: Mode = None,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Plan for every combination of some settings, or choose the best sites for remote depots."""
    from geodelivery.project.project_file import parse_lists
    from geodelivery.studies.sweep import varied_files

    values = parse_lists(vary or ())
    task = Task(
        lambda project, how: project.sweep(values, choose=choose, candidates=candidate, **how),
        "study",
        reads_too=lambda project: varied_files(project._inputs, values),
    )
    run_resumably(task, scheduler, project_file, output, changes, as_json, reporting, mode)


def compare(
    project_file: ProjectFile,
    output: Output = Path("compare.gpkg"),
    dispatch: Annotated[
        bool, typer.Option("--dispatch", help="Compare the dispatch mode's schemes and policies instead.")
    ] = False,
    scheduler: Scheduler = None,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Plan in every mode that fits the input, and set the results side by side."""
    run_resumably(
        Task(lambda project, how: project.compare(dispatch=dispatch, **how), "study"),
        scheduler,
        project_file,
        output,
        changes,
        as_json,
        reporting,
    )


def front(
    project_file: ProjectFile,
    output: Output = Path("front.gpkg"),
    scheduler: Scheduler = None,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Find the Pareto front of the mothership mode: energy against finish time or deliveries served."""
    run_resumably(
        Task(lambda project, how: project.front(**how), "study"),
        scheduler,
        project_file,
        output,
        changes,
        as_json,
        reporting,
    )
