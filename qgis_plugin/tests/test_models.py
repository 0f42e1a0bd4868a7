"""Algorithms in models: their own parameters, their outputs, and the names that were released."""

import processing
import pytest
from conftest import column
from models import Log, run_model
from qgis.core import (
    QgsApplication,
    QgsProcessingException,
    QgsProcessingParameterDefinition,
    QgsRasterLayer,
    QgsVectorLayer,
)


def offered(model, step, parameter):
    """The outputs that the model designer lists for a step's parameter."""
    kind = model.childAlgorithm(step).algorithm().parameterDefinition(parameter).type()
    types = {"raster": ["outputRaster"], "source": ["outputVector"], "multilayer": ["outputRaster", "outputVector"]}
    sources = model.availableSourcesForChild(step, [], types[kind])
    return {(source.outputChildId(), source.outputName()) for source in sources}


def test_a_model_chains_surface_reach_and_native_algorithms(demo, tmp_path):
    dear = {"FACTORS": ["population", 0.02]}
    zones = {"INPUT": ("reach", "ISOCHRONES"), "INPUT_RASTER": ("reach", "TIME_S"), "STATISTICS": [6]}
    steps = {
        "surface": ("geodelivery:surface", demo | dear),
        "reach": ("geodelivery:reach", demo | {"COST": ("surface", "COST"), "REACH_MINUTES": "4; 8"}),
        "zonal": ("native:zonalstatisticsfb", zones | {"OUTPUT": str(tmp_path / "zonal.gpkg")}),
        "lines": ("gdal:contour", {"INPUT": ("reach", "TIME_S"), "INTERVAL": 120, "OUTPUT": str(tmp_path / "c.gpkg")}),
        "most": ("native:rasterlayerstatistics", {"INPUT": ("reach", "ACCUMULATED")}),
    }
    results, model = run_model(tmp_path, steps)
    assert ("surface", "COST") in offered(model, "reach", "COST")
    assert ("reach", "TIME_S") in offered(model, "zonal", "INPUT_RASTER")
    assert {120, 240, 360} <= set(column(QgsVectorLayer(str(tmp_path / "c.gpkg")), "ELEV"))
    zonal = QgsVectorLayer(str(tmp_path / "zonal.gpkg"))
    longest_s = {row["minutes"]: row["_max"] for row in zonal.getFeatures("\"by\" = 'drone'")}
    assert longest_s == pytest.approx({4: 240, 8: 480}, rel=0.05)

    def most_cost(values):
        raster = processing.run("geodelivery:reach", demo | {"OUTPUT": "TEMPORARY_OUTPUT"} | values)["ACCUMULATED"]
        layer = QgsRasterLayer(raster)
        return layer.dataProvider().bandStatistics(1).maximumValue

    assert results["most"]["MAX"] > 2 * most_cost({})
    for given in (results["surface"]["COST"], results["surface"]["OUTPUT"]):
        assert most_cost({"COST": given}) == pytest.approx(results["most"]["MAX"], rel=1e-3)


def test_a_model_gives_a_network_as_highways(demo, tmp_path):
    project = tmp_path / "project.toml"
    project.write_text(project.read_text().replace("population =", "# population ="))
    flying = {"HIGHWAYS": ("corridors", "NETWORK"), "MODE": "dispatch", "DISPATCH_SCHEME": "hybrid"}
    steps = {"corridors": ("geodelivery:corridors", demo), "plan": ("geodelivery:plan", demo | flying)}
    results, _ = run_model(tmp_path, steps)
    highways = QgsVectorLayer(results["plan"]["HIGHWAYS"])
    assert sum(column(highways, "length_m")) / 1000 == pytest.approx(results["corridors"]["NETWORK_KM"], rel=0.05)
    assert "SLOTS" not in results["plan"]


def in_view(name):
    algorithm = QgsApplication.processingRegistry().algorithmById(f"geodelivery:{name}")
    hidden = QgsProcessingParameterDefinition.Flag.FlagHidden
    return {own.name() for own in algorithm.parameterDefinitions() if not own.flags() & hidden}


def test_each_algorithm_shows_only_its_own_parameters(panel):
    for name in ("surface", "reach", "corridors", "paths"):
        assert len(in_view(name)) < 75 and {"COST", "FACTORS", "ZONES"} <= in_view(name)
        assert not {"TRUCK_COUNT", "SEARCH_ITERATIONS", "MODE", "FLEET"} & in_view(name)
    assert {"AREA", "AREA_EXTENT", "REACH_MINUTES", "ROADS_FILE"} <= in_view("reach") - in_view("paths")
    assert "ROBUST_SCENARIOS" in in_view("robust") - in_view("plan")


def test_a_model_that_gives_paths_a_parameter_of_plans_still_runs_and_is_told(demo, tmp_path):
    old = demo | {"TRUCK_COUNT": 2, "ROADS": str(tmp_path / "roads.gpkg")}
    results, model = run_model(tmp_path, {"paths": ("geodelivery:paths", old)})
    assert results["paths"]["REACHABLE"] > 0
    assert model.childAlgorithm("paths").algorithm().outputDefinition("MAKESPAN_S")
    for name in ("paths", "surface"):
        processing.run(f"geodelivery:{name}", old | {"OUTPUT": "TEMPORARY_OUTPUT"}, feedback=(log := Log()))
        assert [text for text in log.warnings if "does not use" in text] == [
            f"{name.title()} does not use “Roads” (ROADS).",
            f"{name.title()} does not use “Truck count” (TRUCK_COUNT).",
        ]


def test_a_relative_path_is_read_where_qgis_found_it(demo, tmp_path, monkeypatch):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/mine.geojson").write_bytes((tmp_path / "population.geojson").read_bytes())
    monkeypatch.chdir(tmp_path / "elsewhere")
    given = demo | {"ZONES": ["mine.geojson"], "OUTPUT": "TEMPORARY_OUTPUT"}
    assert processing.run("geodelivery:surface", given)["CLOSED_SHARE"] > 0.2


@pytest.mark.parametrize("weight", ["0,001", "1,500"])
def test_a_comma_is_no_mark_of_thousands(demo, weight):
    with pytest.raises(QgsProcessingException, match="Write a number"):
        processing.run("geodelivery:surface", demo | {"FACTORS": ["population", weight], "OUTPUT": "TEMPORARY_OUTPUT"})
