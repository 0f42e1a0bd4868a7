"""The package as a new user meets it: `init`, help, compiling, and failures while writing."""

import os
import shutil
import subprocess
import sys

import pytest

import geodelivery as gd
from geodelivery.project.starting.from_folder import write_starter
from tests.support.cases import ROOT
from tests.support.town import cli, town, town_data, town_raster, write_raster


def test_init_writes_a_project_that_plans(tmp_path):
    data = town_data()
    data["roads"].to_file(tmp_path / "study.gpkg", layer="streets")
    data["zones"].to_file(tmp_path / "study.gpkg", layer="keep out")
    data["sites"].rename(columns={"kind": "Type"}).to_file(tmp_path / 'a "b".geojson')
    data["deliveries"].rename(columns={"id": "Ref"}).to_file(tmp_path / "monday.shp")
    write_raster(tmp_path / "dem.tif", town_raster(lambda x, y: 200))
    write_raster(tmp_path / "storm.tif", town_raster(lambda x, y: 0.1))
    (tmp_path / "readme.txt").write_text("Hello")
    town().plan().to_file(tmp_path / "old.gpkg")
    done = cli("init", tmp_path)
    assert "Left out: readme.txt" in done.stdout and "Also fits" not in done.stdout
    plan = gd.load(tmp_path / "project.toml").changed({"search.iterations": 300}).plan()
    assert (
        plan.to_dict()["served"],
        len(plan.no_fly),
        plan.flights.has_z.all(),
        plan.flights.max_probability.max(),
    ) == (7, 2, True, pytest.approx(0.1))
    assert cli("init", tmp_path).returncode == 2


def test_every_line_that_init_comments_out_is_valid(tmp_path):
    cli("init", tmp_path)
    lines = (tmp_path / "project.toml").read_text().splitlines()
    (tmp_path / "project.toml").write_text(
        "\n".join(line.removeprefix("# ") if " = " in line[:24] else line for line in lines)
    )
    assert gd.load(tmp_path / "project.toml").settings.timezone == "Europe/London"


def test_init_starts_from_a_fleet_that_one_could_own(tmp_path):
    settings = gd.load(write_starter(tmp_path)[0]).settings
    assert (settings.truck.drones, settings.depot.drones) == (2, 2)


def test_help_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "geodelivery", "--help"], capture_output=True, text=True
    )
    assert "export" in done.stdout and "typer" in done.stderr
    assert not any(f" {name}\n" in done.stderr for name in ("numpy", "pandas", "numba", "pydantic"))


def test_where_the_package_cannot_be_written_it_compiles_into_the_users_cache_or_each_time(tmp_path):
    shutil.copytree(ROOT / "geodelivery", tmp_path / "geodelivery", ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path.parent for path in (tmp_path / "geodelivery").rglob("__init__.py")]:
        (folder / "__pycache__").touch()  # Unlike permissions, a file in a folder's place stops root too.
    (tmp_path / "file").touch()
    (tmp_path / "geodelivery" / "small.py").write_text(
        "from geodelivery.jit.compiled import kernel\n@kernel\ndef double(value):\n    return 2 * value\n"
    )
    script = (
        "from geodelivery.cli.progress_and_stop import reporter; from geodelivery.small import double\n"
        "with reporter('auto'): print(double(2) == 4)"
    )

    def run(home):
        environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "PYTHONPATH": ""}
        environment.pop("NUMBA_CACHE_DIR", None)
        done = subprocess.run(
            [sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.stdout == "True\n", done.stderr
        return done.stderr

    assert "Only the first run" in run(tmp_path) and "Compiling" not in run(tmp_path)
    assert "No cache folder can be written" in run(tmp_path / "file")


def test_a_kernel_is_compiled_again_once_a_function_that_it_calls_has_changed(tmp_path):
    package = tmp_path / "geodelivery"
    shutil.copytree(ROOT / "geodelivery", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "entry.py").write_text(
        "from geodelivery.called import Pair, factor\nfrom geodelivery.jit.compiled import kernel\n"
        "@kernel\ndef scaled(pair):\n    return factor() * pair.first\n"
    )
    script = "from geodelivery.entry import *; print(scaled(Pair(1, 0)), len(scaled.stats.cache_hits))"

    def run(factor, name):
        """Also the class of the kernel's argument gets another name, which the old cache must not trip over."""
        (package / "called.py").write_text(
            "from collections import namedtuple\nfrom geodelivery.jit.compiled import inner\n"
            f"{name} = Pair = namedtuple('{name}', 'first second')\n@inner\ndef factor():\n    return {factor}\n"
        )
        environment = os.environ | {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": "1"}
        done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, env=environment, capture_output=True)
        return done.stdout.decode().strip() or done.stderr.decode()

    assert [run(2, "Old"), run(2, "Old"), run(3, "New")] == ["2 0", "2 1", "3 0"]


@pytest.mark.skipif(os.name == "nt", reason="It needs POSIX signals and limits")
@pytest.mark.parametrize(
    "trouble",
    [
        "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN); "
        "resource.setrlimit(resource.RLIMIT_FSIZE, (120_000,) * 2)",
        "import os, geodelivery.export.files.sqlite_tables as t; t.store_styles = lambda *_: os.kill(os.getpid(), 9)",
    ],
    ids=["full disk", "kill"],
)
def test_trouble_while_writing_leaves_the_previous_file_whole(tmp_path, trouble):
    town().plan().to_file(path := tmp_path / "plan.gpkg")
    before = path.read_bytes()
    script = f"import geodelivery as gd; plan = gd.read_plan('plan.gpkg'); {trouble}; plan.to_file('plan.gpkg')"
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == -9 or "is as it was" in done.stderr
    assert path.read_bytes() == before
    gd.read_plan(path).to_file(path)
    assert os.listdir(tmp_path) == ["plan.gpkg"]
