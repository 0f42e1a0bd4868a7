"""The layers and rasters that each kind of result has."""

from geodelivery.model.layers import analyses, schema
from geodelivery.model.layers.layer_base_class import Layer
from geodelivery.settings.mode_rules import RULES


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
    **{mode: _marks(schema.Conflicts, *schema.OF_MODES.get(mode, ())) for mode, rules in RULES.items() if rules.flies},
    "robust": {
        "thresholds": "threshold plan caution_costs_s",
        "scenarios": "threshold sample robust_s",
        "arrivals": "threshold plan late_chance",
        "sortie_risks": "threshold plan least_battery",
        **{f"threshold_{name}": f"threshold {columns}" for name, columns in BY_THRESHOLD.items()},
    },
    "paths": _marks(analyses.Paths, analyses.Deliveries, analyses.Sites, analyses.Reach, schema.NoFly),
    "surface": _marks(analyses.StudyArea, analyses.Sites, schema.NoFly),
    "reach": _marks(analyses.StudyArea, analyses.Isochrones, analyses.ServiceAreas)
    | _marks(analyses.ReachDeliveries, analyses.ReachSites, schema.NoFly),
    "corridors": _marks(analyses.Corridors, analyses.BestWays, analyses.Network, analyses.NetworkSites, schema.NoFly),
    "locate": _marks(analyses.Candidates, analyses.Demand, analyses.Curve, analyses.BaseAreas)
    | {"runs": "run status", **_marks(analyses.Sets, schema.NoFly)},
    "year": {
        "fleets": "run verdict saving_error",
        "flyability": "month hour flyable_hours",
        **_marks(analyses.Days),
        "day_plans": "run date seed stands_for",
        **_marks(analyses.SampledFlights, analyses.Sites),
    },
    "exposure": _marks(analyses.Exposed, analyses.Sites),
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
