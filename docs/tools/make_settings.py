"""Print docs/settings.md from the engine's schema."""

import json

from geodelivery.model.plan import grouped
from geodelivery.settings.form_schema import settings_schema


def page() -> str:
    lines = ["# Settings", "", "Every key of [the project file](project-file.md). `make docs` writes this page."]
    for table, entries in grouped(settings_schema(), lambda entry: entry["key"].rpartition(".")[0]).items():
        lines += ["", f"## [{table}]" if table else "## Top level", ""]
        if table == "depot_drone":
            names = ", ".join(f"`{entry['key'].rpartition('.')[2]}`" for entry in entries)
            lines.append(
                f"In tandem, the type of the depot's drones. Each key is as in `[drone]` unless given: {names}."
            )
            continue
        if table == "depot_drone.power":
            lines.append("A whole table like `[drone.power]`, for the depot's drones.")
            continue
        if table == "drone.power":
            lines += ["Lists of equal length. They replace `endurance_min`: see [Energy](concepts.md#energy).", ""]
        lines += ["| Key | Default | At most | Meaning |", "|---|---|---|---|"]
        for entry in entries:
            default = "" if entry["default"] is None else f"`{json.dumps(entry['default'])}`"
            most = "" if entry["most"] is None else f"{entry['most']:,.11g}"
            choices = f" One of: {', '.join(entry['choices'])}." if entry["choices"] else ""
            lines.append(
                f"| `{entry['key'].rpartition('.')[2]}` | {default} | {most} | {entry['description']}{choices} |"
            )
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
