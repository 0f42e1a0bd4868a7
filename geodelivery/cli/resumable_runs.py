"""Commands whose work is many runs, which may go to a cluster and can be resumed."""

import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

import typer

from geodelivery.cli.common import Task, run

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler, not on the local cores.")
]


def run_resumably(task: Task, scheduler: str | None, project_file: Path, output: Path, *options: Any) -> None:
    """Finished runs wait in NAME-runs until the whole result is written, so the same command resumes."""
    from geodelivery.execution.dask_cluster import dask_executor
    from geodelivery.execution.runner import forget_runs, has_runs

    store = output.with_name(f"{output.stem}-runs")
    resume = f"The finished runs are in {store}: the same command goes on from them."

    def with_executor(project: Any, progress: Any) -> Any:
        with ExitStack() as stack:
            executor = stack.enter_context(dask_executor(scheduler)) if scheduler else None
            return task.work(project, {"executor": executor, "resume": store, "progress": progress})

    try:
        result = run(task._replace(work=with_executor), project_file, output, *options)
    except KeyboardInterrupt:
        if task.kind == "plan" and not has_runs(store):
            raise
        print(f"Interrupted. {resume}", file=sys.stderr)
        raise typer.Exit(1) from None
    if not has_runs(store):
        return
    if result.to_dict().get("interrupted"):
        print(resume, file=sys.stderr)
    else:
        forget_runs(store)
