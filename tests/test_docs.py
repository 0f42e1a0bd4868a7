"""The examples in the README, the docs and the notebooks are run."""

import re
import shlex

import nbclient
import nbformat
import pytest
from make_settings import page
from typer.testing import CliRunner

import geodelivery as gd
from geodelivery.cli import app
from geodelivery.model.layers import schema
from geodelivery.project.starting.copy_example import copy_example
from geodelivery.settings.input_kinds import ROLES
from tests.support.cases import ROOT
from tests.support.town import DATA, town_files

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_a_pages_examples_run_and_its_links_lead_somewhere(path, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    project = copy_example("coquimbo", tmp_path / "demo")
    project.write_text(project.read_text().replace("time_limit_s = 5", "iterations = 30"))
    (tmp_path / "my-town").mkdir()
    town_files(tmp_path / "my-town").unlink()
    text, names = path.read_text(encoding="utf-8"), {}
    for language, name, code in re.findall(r"```(sh|python|toml|csv) ?(\S*)\n(.*?)```", text, re.DOTALL):
        if name:
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(code)
        elif language == "python":
            exec(code, names)
        elif language == "toml":
            (tmp_path / "example.toml").write_text(code)
            assert gd.load("example.toml").settings
        for line in code.splitlines() if language == "sh" else ():
            quick = ["--set", "search.time_limit_s=0.3"] * ("canal" in line)
            result = CliRunner().invoke(app, shlex.split(line)[1:] + quick)
            assert result.exit_code == 0, (line, result.exception)
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (path.parent / link).exists(), link


def test_the_settings_page_is_current():
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8") == page() + "\n", "Run `make docs`."


def test_the_output_page_names_real_columns():
    layers, text = gd.read_plan(DATA / "format-1.gpkg").layers, (ROOT / "docs/output.md").read_text(encoding="utf-8")
    for name, frame in layers.items():
        row = next(line for line in text.splitlines() if line.startswith(f"| `{name}` |"))
        assert set(re.findall(r"`(\w+)`", re.sub(r"\(.*?\)", "", row.split("|")[3]))) <= set(frame.columns)


def test_a_plan_saved_in_format_1_opens_whole(tmp_path):
    plan = gd.read_plan(DATA / "format-1.gpkg")
    assert (plan.to_dict()["served"], gd.check_plan(plan)) == (7, [])
    assert set(plan.layers) == {"summary", "deliveries", "sites", "stops", "drives", "flights", "no_fly", "activities"}
    assert all(plan.export(to, tmp_path / to) for to in ("html", "qgc", "gpx", "csv"))


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    nbclient.NotebookClient(notebook, timeout=600, resources={"metadata": {"path": path.parent}}).execute()
    assert any("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ()))


def test_the_manual_names_every_column_of_the_schema():
    """A plan repeats the columns of an order sheet, which the page on the project file explains."""
    text = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("output.md", "replan.md"))
    named = {*re.findall(r"`(\w+)`", text), *ROLES["deliveries"].columns, *ROLES["sites"].columns}
    for name, layer in schema.BY_NAME.items():
        assert {name, *layer.every_column()} - named == set(), name
