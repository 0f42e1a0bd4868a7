"""The public names, as an editor, a type checker and `help()` see them."""

import inspect
import re

import pytest
from mypy import api as mypy

import geodelivery as gd
from geodelivery.settings.input_kinds import ROLES
from geodelivery.settings.project_sections import Settings
from geodelivery.settings.section_base_class import Section
from tests.support.cases import ROOT

PUBLIC = [getattr(gd, name) for name in gd.__all__]
TABLES = [kind for kind in PUBLIC if inspect.isclass(kind) and issubclass(kind, Section)]
PROGRAM = """import geodelivery as gd
plan: gd.GeoPlan = gd.Project(roads="a.gpkg", drone=gd.Drone(speed_ms=9), truck={"count": 2}, period_min=9).plan()
count: int = gd.load("project.toml")
gd.Project(mode="tandom")
gd.Project(delivries="orders.csv")
gd.Project(drone=gd.Truck())
gd.Drone(speed_ms="fast")
gd.Dron()
"""


def test_a_project_names_every_key_of_the_project_file():
    named = set(inspect.signature(gd.Project).parameters)
    assert named == {*ROLES, *Settings.model_fields, "forecast", "in_other_units"}


@pytest.mark.parametrize("kind", [gd.Project, *TABLES], ids=lambda kind: kind.__name__)
def test_help_explains_each_argument(kind):
    explained = re.findall(r"^\**(\w+)\n    \S", kind.__doc__, re.MULTILINE)
    assert sorted(explained) == sorted(inspect.signature(kind).parameters)


def test_help_gives_units_and_defaults():
    assert "speed_ms\n    Cruise speed through the air. In m/s. By default 14.45." in gd.Drone.__doc__


def test_a_key_in_other_units_is_read_and_an_unknown_one_is_named():
    assert gd.Project(period_min=90).settings.period_h == pytest.approx(1.5)
    with pytest.raises(gd.InputError, match=r"unknown key 'objectiv'\. Did you mean 'objective'"):
        gd.Project(objectiv="cost")


def test_mypy_finds_each_slip_in_a_users_program(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    (tmp_path / "program.py").write_text(PROGRAM)
    report = mypy.run([str(tmp_path / "program.py")])[0]
    assert set(re.findall(r":(\d+): error", report)) == set("345678"), report
    assert (ROOT / "geodelivery/py.typed").exists()
