"""Planning again on Rutland, with 50 new orders and one truck out, beside a new plan from the start."""

import tempfile
from pathlib import Path

import pandas as pd
from support.harness import RUTLAND_FLEET, as_options, measured, run_parts, rutland_with

import geodelivery as gd
from tests.support.cases import UNCOMPARED

FLEET = RUTLAND_FLEET | UNCOMPARED | {"truck.count": 10, "truck.reloads": "true"}


def rutland() -> None:
    for mode in ("truck", "hubs", "tandem"):
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            project, sheet = rutland_with(folder, 1050), folder / "deliveries.csv"
            options = as_options(FLEET | {"mode": mode} | ({"depot.drones": 0} if mode == "truck" else {}))
            orders = pd.read_csv(sheet)
            orders[:1000].to_csv(sheet, index=False)
            morning, _, _ = measured("plan", project, "-o", folder / "morning.gpkg", *options)
            orders.to_csv(sheet, index=False)
            (folder / "events.csv").write_text("id,event\ntruck-3,out\n")
            news = ["--at", round(0.4 * morning["makespan_s"]), "--events", folder / "events.csv"]
            noon, took, peak_gb = measured(
                "replan", project, folder / "morning.gpkg", *news, "-o", folder / "noon.gpkg", *options
            )
            _, anew, _ = measured("plan", project, "-o", folder / "anew.gpkg", *options)
            counts = gd.read_plan(folder / "noon.gpkg").changes["change"].value_counts()
        moved = counts.get("moved", 0) + counts.get("reordered", 0)
        cells = [took, anew, peak_gb, morning["served"], noon["served"], counts.get("stranded", 0), moved]
        cells += [morning["makespan_s"], noon["makespan_s"]]
        print(f"| {mode} | " + " | ".join(f"{cell:.1f}".removesuffix(".0") for cell in cells) + " |", flush=True)


if __name__ == "__main__":
    run_parts(rutland)
