"""Files as people save them give the same places as a clean one."""

import csv
import datetime as dt
import io
import zipfile

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely

import geodelivery as gd
from geodelivery.read.input_source import Source
from geodelivery.read.places.sites_and_deliveries import read_places
from geodelivery.settings.project_sections import Settings
from tests.support.town import town, town_data, town_files

SETTINGS = Settings.parse({"start": "2026-06-01T08:00:00+02:00", "crs": "EPSG:32633"}, "test")
ROWS = [
    ["id", "weight_kg", "launch", "serve_by", "earliest", "lon", "lat"],
    ["007", "1.5", "true", "truck", "08:30", "15.0312", "49.6612"],
    ["NA", "0.25", "false", "", "13:00", "15.0712", "49.6712"],
    ["Müller", "2", "true", "H", "09:15", "15.0412", "49.6812"],
]


def text(rows=ROWS, delimiter=",", **options):
    csv.writer(buffer := io.StringIO(), delimiter=delimiter, **options).writerows(rows)
    return buffer.getvalue()


def cells(change, rows=ROWS):
    return [rows[0], *([change(cell) for cell in row] for row in rows[1:])]


def clean_frame():
    table = pd.DataFrame(ROWS[1:], columns=ROWS[0]).astype({"weight_kg": float})
    return gpd.GeoDataFrame(table.iloc[:, :5], geometry=gpd.points_from_xy(table.lon, table.lat), crs=4326)


def places(source, notes=None):
    source = source if isinstance(source, Source) else Source(path=source)
    return read_places(
        Source(data=town_data()["sites"], name="sites"), [source], SETTINGS, [] if notes is None else notes
    )


def assert_as_clean(path, within_m=0.01):
    found, clean = places(path), places(Source(data=clean_frame(), name="clean"))
    assert found.deliveries == clean.deliveries
    assert found.xy == pytest.approx(clean.xy, abs=within_m, rel=0)
    assert [(item.id, item.earliest_s) for item in found.deliveries] == [
        ("007", 1800),
        ("NA", 18_000),
        ("Müller", 4500),
    ]


TEXTS = {
    "a BOM": text().encode("utf-8-sig"),
    "UTF-16": text(delimiter="\t").encode("utf-16"),
    "UTF-16 without a mark": text().encode("utf-16-le"),
    "a Windows code page": text().encode("cp1252"),
    "semicolons and decimal commas": text(cells(lambda cell: cell.replace(".", ",")), ";").encode(),
    "quoted decimal commas": text(cells(lambda cell: cell.replace(".", ","))).encode(),
    "Excel's sep line": b"sep=;\n" + text(delimiter=";").encode(),
    "a title above the header": ("Deliveries, June 2026\n\n" + text()).encode(),
    "empty rows": text([ROWS[0], [], ROWS[1], [""] * 7, *ROWS[2:], []]).encode(),
    "case and spacing": text(
        [
            [" ID ", "Weight (kg)", "LAUNCH", "Serve By", "Earliest", "Longitude", "Latitude"],
            *cells(lambda cell: f" {cell} ".replace("truck", "TRUCK"))[1:],
        ]
    ).encode(),
    "lng": text().replace("lon", "lng").encode(),
    "yes and no": text().replace("true", "Yes").replace("false", "no").encode(),
    "1 and 0": text().replace("true", "1").replace("false", "0").encode(),
    "twelve-hour times": text().replace("08:30", "8:30 AM").replace("13:00", "1 pm").replace("09:15", "9:15").encode(),
    "dates and times": text()
    .replace("08:30", "2026-06-01T06:30Z")
    .replace("13:00", "2026-06-01 13:00")
    .replace("09:15", "4500")
    .encode(),
    "a row of units": text([ROWS[0], ["", "kg", "", "", "hh:mm", "°", "°"], *ROWS[1:]]).encode(),
    "a row of other units": text()
    .replace("lat\r\n", "lat\r\n,(g)\r\n")
    .replace(",1.5,", ",1500,")
    .replace(",0.25,", ",250,")
    .replace(",2,", ",2000,")
    .encode(),
    "a row of totals": text([*ROWS, ["Total", "3.75"]]).encode(),
    "a stray byte": ("Änderungen für März, Köln\n" + text()).encode().replace("üller".encode(), b"\xfcller"),
    "old Mac line ends": text(lineterminator="\r").encode(),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_files(tmp_path, form):
    (tmp_path / "données 配送.csv").write_bytes(TEXTS[form])
    assert_as_clean(tmp_path / "données 配送.csv")


def test_excel_with_a_title_real_times_and_a_formatted_id(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes for the driver"])
    sheet = book.create_sheet("Orders")
    for row in (["June"], [], ROWS[0]):
        sheet.append(row)
    for name, kg, launch, by, time, lon, lat in ROWS[1:]:
        sheet.append(
            [
                7 if name == "007" else name,
                float(kg),
                launch == "true",
                by,
                dt.time.fromisoformat(time),
                float(lon),
                float(lat),
            ]
        )
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "a.xlsx")
    assert_as_clean(tmp_path / "a.xlsx")


@pytest.mark.parametrize("name", ["a.gpkg", "a.shp", "a.geojson", "a.kml", "a.parquet", "a.zip", "a.tsv"])
def test_formats(tmp_path, name):
    (folder := tmp_path / "Übung 東京").mkdir()
    if name == "a.zip":
        clean_frame().to_file(tmp_path / "a.shp")
        with zipfile.ZipFile(folder / name, "w") as archive:
            for part in tmp_path.glob("a.*"):
                archive.write(part, f"export/{part.name}")
    elif name == "a.tsv":
        (folder / name).write_text(text(delimiter="\t"), encoding="utf-8")
    else:
        clean_frame().to_parquet(folder / name) if name == "a.parquet" else clean_frame().to_file(folder / name)
    assert_as_clean(folder / name)


SHAPES = {
    "multipoints": lambda frame: frame.set_geometry(
        [shapely.MultiPoint([point]) for point in frame.geometry], crs=4326
    ),
    "Z values": lambda frame: frame.set_geometry(frame.force_3d(250)),
    "buildings": lambda frame: frame.set_geometry(frame.to_crs(32633).buffer(8, cap_style="square")),
    "Web Mercator": lambda frame: frame.to_crs(3857),
    "feet": lambda frame: frame.to_crs("+proj=tmerc +lon_0=15 +datum=WGS84 +units=ft"),
}


@pytest.mark.parametrize("form", SHAPES)
def test_geometries(tmp_path, form):
    SHAPES[form](clean_frame()).to_file(tmp_path / "a.gpkg")
    assert_as_clean(tmp_path / "a.gpkg")


def test_a_messy_project_gives_the_clean_plan(tmp_path):
    project = town_files(tmp_path)
    project.write_text(project.read_text(), encoding="utf-8-sig")
    sites = (
        (tmp_path / "sites.csv").read_text().replace("remote_depot", "Remote Depot").replace(",", ";").replace(".", ",")
    )
    (tmp_path / "sites.csv").write_text(f"Our sites\n\n{sites}", encoding="utf-16")
    assert gd.load(project).plan().to_dict()["makespan_s"] == pytest.approx(town().plan().to_dict()["makespan_s"])


AMBIGUOUS = {
    "could mark decimals or thousands": text().replace(",1.5,", ',"1,500",'),
    "Put quotes around": text().replace("1.5", "1,5"),
    "never closed": text().replace("007", '"007'),
    "all mean 'lon'": text([[*ROWS[0], "Lon "], *ROWS[1:]]).replace("lon,", "LON,"),
    "is after latest": text([[*ROWS[0], "latest"], [*ROWS[1], "60"]]),
    "has no rows": text(ROWS[:1]),
}


@pytest.mark.parametrize("cause", AMBIGUOUS)
def test_what_is_ambiguous_is_named(tmp_path, cause):
    (tmp_path / "a.csv").write_text(AMBIGUOUS[cause], encoding="utf-8")
    with pytest.raises(gd.InputError, match=cause):
        places(tmp_path / "a.csv")


def test_all_faults_of_a_file_come_together(tmp_path):
    (tmp_path / "a.csv").write_text(
        text().replace("1.5", "heavy").replace("false", "maybe").replace("49.6812", ""), encoding="utf-8"
    )
    with pytest.raises(gd.InputError) as error:
        places(tmp_path / "a.csv")
    assert sorted(line.split(":")[0] for line in str(error.value).splitlines()) == [
        f"a.csv, row {n}" for n in (2, 3, 4)
    ]


def test_guesses_are_said_aloud(tmp_path):
    (tmp_path / "a.csv").write_bytes(text().replace("Müller", "Иванов").replace("weight_kg", "Weight").encode("cp1251"))
    assert places(tmp_path / "a.csv", notes := []).deliveries[2].id == "Иванов"
    assert "cp1251" in notes[0] and "'Weight' is read as weight_kg" in notes[1]


@pytest.mark.parametrize("seed", range(60))
def test_random_tables_read_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    delimiter, mark = [(",", "."), (";", ","), ("\t", "."), ("\t", ","), ("|", "."), (",", ",")][seed % 6]
    ids = [f"{n}" + "".join(random.choice(list("aé0,;\"'|=<# \t"), 5)) + "z" for n in range(8)]
    numbers = np.column_stack(
        [
            random.uniform(0, 2000, 8).round(random.integers(0, 4)),
            random.uniform((15, 49.6), (15.1, 49.7), (8, 2)).round(6),
        ]
    )
    columns = random.permutation(4)
    rows = [
        ["id", "weight_kg", "lon", "lat"],
        *([name, *(str(value).replace(".", mark) for value in row)] for name, row in zip(ids, numbers)),
    ]
    content = "Title\n" * (seed % 2) + text(
        [[row[at] for at in columns] for row in rows], delimiter, quoting=seed % 3 // 2
    )
    (tmp_path / "a.csv").write_bytes(content.encode(random.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))
    assert [(item.id, item.weight_kg) for item in places(tmp_path / "a.csv").deliveries] == list(
        zip(ids, numbers[:, 0])
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_damaged_file_is_read_or_refused_in_words(tmp_path, seed):
    from tests.support.inputs.airspace_files import ed269, written, zones_in

    random = np.random.default_rng(seed)
    openair = "AC R\nAN Arc\nAL GND\nAH FL 95\nV X=49:40:48 N 015:03:36 E\nDA 2,350,100\nDP 49:40:00 N 015:00:00 E\n"
    samples = [
        ("a.csv", text(), lambda path: places(path).deliveries),
        ("a.txt", openair, zones_in),
        ("a.json", written(tmp_path, ed269()).read_text(), zones_in),
    ]
    for name, content, read in samples * 5:
        at = random.integers(len(content))
        (tmp_path / name).write_text(
            content[:at] + random.choice(["", ",", '"', "\n", "-", "9", "x"]) + content[at + random.integers(3) :],
            encoding="utf-8",
        )
        try:
            assert read(tmp_path / name)
        except gd.InputError as error:
            assert name in str(error)
