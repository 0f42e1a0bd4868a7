"""Build dist/geodelivery_qgis.zip: the plugin, the manual, the engine's wheel and the engine's schema."""

import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path

HERE = Path(__file__).resolve().parent
NAME = "geodelivery_qgis"
CONTACTS = {key: f"PLUGIN_{key.upper()}" for key in ("email", "repository", "tracker", "homepage")}
"""What the QGIS plugin repository asks for, and the variable that gives each."""


def metadata(version: str, variables: Mapping[str, str]) -> str:
    lines = (HERE / NAME / "metadata.txt").read_text(encoding="utf-8").format(version=version).splitlines()
    for key, variable in CONTACTS.items():
        if value := variables.get(variable, "").strip():
            lines.append(f"{key}={value.replace('%', '%%')}")  # QGIS reads it with configparser.
    return "\n".join(lines) + "\n"


def without_pictures(page: Path) -> str:
    """They are too wide for the help window."""
    return re.sub(r"!\[[^]]*\]\([^)]*\)", "", page.read_text(encoding="utf-8"))


def main() -> None:
    schema = subprocess.run([sys.executable, "-m", "geodelivery", "schema"], capture_output=True, check=True).stdout
    target = HERE.parent / "dist" / f"{NAME}.zip"
    target.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", scratch]
        subprocess.run(build, cwd=HERE.parent, capture_output=True, check=True)
        for path in sorted((HERE / NAME).rglob("*.py")):
            archive.write(path, path.relative_to(HERE))
        for path in (HERE / NAME / "icon.svg", HERE.parent / "LICENSE", *Path(scratch).iterdir()):
            archive.write(path, f"{NAME}/{path.name}")
        for page in sorted((HERE.parent / "docs").glob("*.md")):
            archive.writestr(f"{NAME}/docs/{page.name}", without_pictures(page))
        archive.writestr(f"{NAME}/metadata.txt", metadata(json.loads(schema)["version"], os.environ))
        archive.writestr(f"{NAME}/schema.json", schema)
    print(f"Wrote {target}")
    if missing := [variable for variable in CONTACTS.values() if not os.environ.get(variable)]:
        print(f"It installs from the file. To publish it in the QGIS plugin repository, set {', '.join(missing)}.")


if __name__ == "__main__":
    main()
