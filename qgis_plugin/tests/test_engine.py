"""Finding the engine, setting it up, and what it is given."""

import configparser
import json
import os
import runpy
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import ENGINE, ROOT, finish, message
from qgis.core import QgsApplication, QgsAuthMethodConfig, QgsNewsFeedParser, QgsSettings
from qgis.PyQt.QtWidgets import QPushButton
from qgis.utils import iface


def fake_engine(tmp_path, change):
    """The real engine, with another schema."""
    schema = json.loads(subprocess.run([ENGINE, "schema"], capture_output=True, env={}).stdout)
    change(schema)
    (tmp_path / "schema.json").write_text(json.dumps(schema))
    (tmp_path / "engine").write_text(
        f'#!/bin/sh\n[ "$1" = schema ] && exec cat {tmp_path}/schema.json\nexec {ENGINE} "$@"\n'
    )
    (tmp_path / "engine").chmod(0o755)
    QgsSettings().setValue("geodelivery/engine", str(tmp_path / "engine"))


def test_qgis_is_started_with_its_downloads_off():
    settings, feed = QgsSettings(), QgsNewsFeedParser.keyForFeed("https://feed.qgis.org/")
    assert os.environ["PROJ_NETWORK"] == "OFF" and settings.value(f"core/{feed}/disabled", False, bool)
    assert not settings.value("fonts/downloadMissingFonts", True, bool)


def test_a_newer_engine_brings_its_own_settings(panel, tmp_path):
    fake_engine(tmp_path, lambda schema: schema["settings"][0]["choices"].append("zeppelin"))
    panel.example_button.click()
    finish(panel)
    assert panel.page.settings.fields["mode"].findText("zeppelin") > 0


def test_an_old_engine_is_refused_and_a_private_one_is_set_up(panel, tmp_path, monkeypatch):
    fake_engine(tmp_path, lambda schema: schema.update(version="0.0.1"))
    monkeypatch.setenv("HOME", str(tmp_path))
    panel.example_button.click()
    finish(panel)
    assert "is version 0.0.1" in message()

    # The new environment borrows the libraries of the tested one, so that pip needs no network.
    private = Path(QgsApplication.qgisSettingsDirPath()) / "geodelivery-engine"
    where = [ENGINE.with_name("python"), "-c", "import numpy; print(numpy.__path__[0])"]
    libraries = Path(subprocess.check_output(where, env={}, text=True).strip()).parent
    borrowed = private / "lib" / libraries.parent.name / "site-packages" / "borrowed.pth"
    borrowed.parent.mkdir(parents=True)
    borrowed.write_text(str(libraries))
    (tmp_path / "python3").symlink_to((ENGINE.parent / "python").resolve())
    monkeypatch.setenv("PATH", f"{tmp_path}:/usr/bin:/bin")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PYTHONHOME", "/of/qgis")
    offer = next(
        button for button in iface.messageBar().currentItem().findChildren(QPushButton) if "Set it up" in button.text()
    )
    offer.click()
    finish(panel)
    assert "is ready" in message() and panel.worker.engine.program == private / "bin/geodelivery"
    panel.example_button.click()
    finish(panel)
    assert panel.page.data.pickers["deliveries"][0].layer.featureCount() == 80
    shutil.rmtree(private)


@pytest.mark.parametrize("choice", [ENGINE.with_name("python"), ENGINE.parent, ENGINE.parents[1]], ids=str)
def test_an_environments_python_or_folder_is_an_engine(panel, choice):
    QgsSettings().remove("geodelivery/engine")
    panel.engine_choice.choose(str(choice))
    finish(panel)
    assert "is ready" in message()
    panel.worker.engine = None
    panel.example_button.click()
    finish(panel)
    assert panel.page.data.pickers["deliveries"][0].layer.featureCount() == 80


def test_a_choice_that_is_no_engine_is_not_kept(panel, tmp_path):
    panel.engine_choice.choose(str(tmp_path))
    finish(panel)
    assert "neither geodelivery nor python" in message()
    assert QgsSettings().value("geodelivery/engine") == str(ENGINE)


def test_every_python_is_tried_and_one_without_ssl_is_passed_over(panel, tmp_path, monkeypatch):
    from geodelivery_qgis.engine import installing

    real = ENGINE.with_name("python")
    scripts = {
        "first/python3": f'exec {real} -c "import sys; sys.modules[\'_ssl\'] = None; exec(sys.argv[1])" "$2"',
        "second/python3": f'[ "$1" = -c ] && exec {real} "$@"; echo "no room" >&2; exit 3',
        "second/python3.14": f'[ "$1" = -c ] && exec {real} "$@"; echo "no wheels" >&2; exit 3',
    }
    for name, script in scripts.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}/first:{tmp_path}/second")
    ours = [python for python in installing.pythons() if python[0].startswith(str(tmp_path))]
    monkeypatch.setattr(installing, "pythons", lambda: ours)  # The computer's own would go to PyPI.
    panel.engine_choice.set_up()
    finish(panel)
    assert "first/python3 lacks the module ssl" in message()
    assert "no room" in message() and "no wheels" in message()


@pytest.fixture
def proxy(plugin):
    """Sets keys of QGIS's proxy, and gives the environment of a child. Nothing connects to it."""
    from geodelivery_qgis.engine.process import Watch, run

    def child_sees(**keys):
        for key, value in keys.items():
            QgsSettings().setValue(f"proxy/{key}", value)
        lines = run(["/usr/bin/env", "-0"], Watch()).split("\0")
        return dict(line.split("=", 1) for line in lines if line)

    yield child_sees
    QgsSettings().remove("proxy")


def test_the_proxy_of_qgis_is_passed_on(proxy, monkeypatch):
    for name in ("https_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
    assert "https_proxy" not in proxy(proxyEnabled=False, proxyType="HttpProxy", proxyHost="proxy.invalid")
    seen = proxy(
        proxyEnabled=True,
        proxyPort="3128",
        proxyUser="ana",
        proxyPassword="p@ss",
        noProxyUrls=["http://maps.invalid/x"],
    )
    assert seen["https_proxy"] == seen["HTTP_PROXY"] == "http://ana:p%40ss@proxy.invalid:3128"
    assert seen["no_proxy"] == "maps.invalid"

    login = QgsAuthMethodConfig("Basic")
    login.setName("proxy")
    login.setConfigMap({"username": "bo", "password": "made-up"})
    QgsApplication.authManager().setMasterPassword("made-up", True)
    QgsApplication.authManager().storeAuthenticationConfig(login)
    assert proxy(authcfg=login.id())["https_proxy"] == "http://bo:made-up@proxy.invalid:3128"
    assert "https_proxy" not in proxy(proxyType="DefaultProxy")


def test_the_address_and_contact_come_only_from_variables():
    metadata = runpy.run_path(str(ROOT / "qgis_plugin/build.py"))["metadata"]

    def general(variables):
        parser = configparser.ConfigParser()
        parser.read_string(metadata("1.0", variables))
        return parser["general"]

    assert not {"email", "repository", "tracker", "homepage"} & set(general({"PLUGIN_EMAIL": ""}))
    given = general({"PLUGIN_EMAIL": "a@example.invalid", "PLUGIN_TRACKER": "https://example.invalid/a%20b"})
    assert (given["email"], given["tracker"]) == ("a@example.invalid", "https://example.invalid/a%20b")
