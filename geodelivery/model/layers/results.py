"""The layers and rasters that each kind of result has."""

from geodelivery.model.layers import schema
from geodelivery.model.layers.columns import Layer


def _marks(*layers: type[Layer]) -> dict[str, str]:
    return {layer.table: layer.marks for layer in layers}


BY_THRESHOLD = {
    "no_fly": "cause name",
    "drives": "vehicle seq from_id to_id start_s end_s length_m",
    "flights": "vehicle sortie seq from_id to_id start_s end_s length_m max_probability",
    "deliveries": "id served_by vehicle launched_from delivered_s reason",
}
"""The layers of a plan that a robust study holds for each threshold, and the columns that it keeps of them."""
LAYERS = {
    "plan": _marks(*schema.OF_EVERY_PLAN, schema.Activities),
    "ground_risk": _marks(schema.Footprints),
    "addresses": _marks(schema.Geocoded, schema.Spots),
    "map": _marks(schema.NearbyRoads),
    "replan": _marks(*schema.OF_REPLANNING),
    **{
        mode: _marks(schema.Conflicts, *schema.OF_MODES.get(mode, ()))
        for mode in ("hubs", "tandem", "mothership", "dispatch")
    },
    "robust": {
        "thresholds": "threshold plan caution_costs_s",
        "scenarios": "threshold sample robust_s",
        "arrivals": "threshold plan late_chance",
        "sortie_risks": "threshold plan least_battery",
        **{f"threshold_{name}": f"threshold {columns}" for name, columns in BY_THRESHOLD.items()},
    },
    "paths": {
        "paths": "straight_m out_s back_s",
        "deliveries": "launch_sites launch_site_count",
        "sites": "id kind launch",
        "reach": "id area_km2",
        "no_fly": schema.NoFly.marks,
    },
    "surface": {"study_area": "study_area_km2", "sites": "id kind launch", "no_fly": schema.NoFly.marks},
    "reach": {
        "study_area": "study_area_km2",
        "isochrones": "by minutes area_km2 people addresses",
        "service_areas": "id by area_km2 people addresses",
        "deliveries": "launch_sites launch_site_count",
        "sites": "id kind launch",
        "no_fly": schema.NoFly.marks,
    },
    "corridors": {
        "corridors": "from_id to_id within area_km2",
        "paths": "straight_m out_s back_s",
        "network": "link length_m",
        "sites": "id kind launch",
        "no_fly": schema.NoFly.marks,
    },
    "locate": {
        "sites": "id kind launch chosen",
        "demand": "id demand site time_s covered",
        "curve": "count covered_share mean_s gap",
        "service_areas": "id by area_km2 demand",
        "runs": "run status",
        "sets": "rank bases covered_share",
        "no_fly": schema.NoFly.marks,
    },
    "year": {
        "fleets": "run verdict saving_error",
        "flyability": "month hour flyable_hours",
        "days": "date flyable_hours",
        "day_plans": "run date seed stands_for",
        "flights": "date stands_for altitude_m",
        "sites": "id kind launch",
    },
    "exposure": {"exposed": "name people_exposed addresses_exposed", "sites": "id kind launch"},
    "study": {"runs": "run status"},
}
"""For each kind of result, its layers beside `summary`, with columns that no user's layer is likely to have."""
RASTERS = {
    "plan": ("cost",),
    "paths": ("cost", "accumulated", "direction"),
    "surface": ("cost", "weather", "population"),
    "reach": ("time_s", "energy_wh", "accumulated", "direction", "nearest", "truck_time_s", "saved_s"),
    "corridors": ("detour",),
    "year": ("flyable_h",),
    "exposure": ("overflights", "burden", "noise_db"),
}
"""Those that each kind of result may have. A surface also has one for each of the user's costs."""
