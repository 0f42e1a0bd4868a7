"""Commands that make or check one plan."""

from pathlib import Path
from typing import Annotated

import typer

from geodelivery.cli.common import (
    AsJson,
    Changes,
    Mode,
    Output,
    PlanFile,
    ProgressKind,
    ProjectFile,
    Reporting,
    Task,
    print_answer,
    run,
)
from geodelivery.cli.resumable_runs import Scheduler, run_resumably


def demo(
    folder: Annotated[Path, typer.Argument(help="Where to put the example and its plan.")] = Path("demo"),
    example: Annotated[str, typer.Option(help="Which example.")] = "coquimbo",
    planned: Annotated[bool, typer.Option("--plan/--no-plan", help="Plan it, or only copy it.")] = True,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Copy the bundled example and plan it."""
    from geodelivery.project.starting.copy_example import copy_example

    project_file = copy_example(example, folder)
    if planned:
        plan(project_file, folder / "plan.gpkg", None, None, changes, as_json, reporting)
    else:
        print_answer(f"Wrote {project_file}", {"project": str(project_file)}, as_json)


def plan(
    project_file: ProjectFile,
    output: Output = Path("plan.gpkg"),
    scheduler: Scheduler = None,
    mode: Mode = None,
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Plan the deliveries, check the plan, and write it as a GeoPackage."""
    run_resumably(
        Task(lambda project, how: project.plan(**how)),
        scheduler,
        project_file,
        output,
        changes,
        as_json,
        reporting,
        mode,
    )


def check(plan_file: PlanFile, as_json: AsJson = False) -> None:
    """Check a plan from its GeoPackage alone. Exits with 1 if it breaks a rule."""
    from geodelivery.project.saved_plans import check_plan

    violations = check_plan(plan_file)
    text = "\n".join(map(str, violations)) or f"{plan_file} passes every check."
    print_answer(text, {"ok": not violations, "violations": [vars(violation) for violation in violations]}, as_json)
    raise typer.Exit(1 if violations else 0)


def retime(
    project_file: ProjectFile,
    plan_file: PlanFile,
    output: Output = Path("retimed.gpkg"),
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Give new times to a plan whose launch sites, vehicles or order of stops you have edited, and check it."""
    from geodelivery.export.files.write_guard import Input

    edited = [Input("the edited plan", plan_file)]
    run(
        Task(lambda project, progress: project.retime(plan_file, progress=progress), reads_too=lambda _: edited),
        project_file,
        output,
        changes,
        as_json,
        reporting,
    )


def replan(
    project_file: ProjectFile,
    plan_file: PlanFile,
    at: Annotated[str, typer.Option(help="What was done by this time stays, as in 11:30.", show_default=False)],
    events: Annotated[
        Path | None, typer.Option(help="A table of id, event and value: out, late, failed, done.")
    ] = None,
    output: Output = Path("replanned.gpkg"),
    changes: Changes = None,
    as_json: AsJson = False,
    reporting: Reporting = ProgressKind.auto,
) -> None:
    """Plan the rest of a day again, with new orders, zones and forecasts, and what has happened since."""
    from geodelivery.export.files.write_guard import Input

    read = [Input("the last plan", plan_file), *([Input("the events", events)] if events else [])]
    run(
        Task(
            lambda project, progress: project.replan(plan_file, at, events, progress=progress),
            "replan",
            False,
            lambda _: read,
        ),
        project_file,
        output,
        changes,
        as_json,
        reporting,
    )
