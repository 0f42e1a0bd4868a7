"""Build dist/geodelivery_qgis.zip: the plugin, the engine's wheel and the engine's schema."""

import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
NAME = "geodelivery_qgis"


def main() -> None:
    schema = subprocess.run([sys.executable, "-m", "geodelivery", "schema"], capture_output=True, check=True).stdout
    target = HERE.parent / "dist" / f"{NAME}.zip"
    target.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch, zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", scratch]
        subprocess.run(build, cwd=HERE.parent, capture_output=True, check=True)
        for path in (
            *sorted((HERE / NAME).glob("*.py")),
            HERE / NAME / "icon.svg",
            HERE.parent / "LICENSE",
            *Path(scratch).iterdir(),
        ):
            archive.write(path, f"{NAME}/{path.name}")
        metadata = (HERE / NAME / "metadata.txt").read_text(encoding="utf-8")
        archive.writestr(f"{NAME}/metadata.txt", metadata.format(version=json.loads(schema)["version"]))
        archive.writestr(f"{NAME}/schema.json", schema)
    print(f"Wrote {target}")


if __name__ == "__main__":
    main()
