"""Where each drone of a plan is at each tick of a clock. It shares nothing with the planners or the checker."""

import itertools

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree


def sampled(flights, types, is_caught, step_s=1.0):
    """Rows of drone, time_s, x, y and height_m, from a `flights` layer on flat ground."""
    parts = [np.empty((0, 5))]
    numbers = {name: at for at, name in enumerate(flights["vehicle"].unique())}
    for _, legs in itertools.groupby(flights.sort_values(["sortie", "seq"]).itertuples(), lambda leg: leg.sortie):
        rows = list(legs)
        for leg, following in zip(rows, [*rows[1:], None]):
            drone = types[leg.drone_type]
            until_s = leg.end_s + (drone.recovery_s if following is None and is_caught(leg) else 0)
            if following is not None and not drone.lands_to_deliver:
                until_s = following.start_s
            times_s = np.arange(np.floor(leg.start_s / step_s) + 1, np.ceil(until_s / step_s)) * step_s
            level_m = leg.altitude_m if leg.length_m else 0
            slowed_m = level_m * drone.load_factor(leg.payload_kg)
            up_s, down_s = leg.start_s + slowed_m / drone.climb_ms, leg.end_s - slowed_m / drone.descent_ms
            height_m = np.interp(times_s, [leg.start_s, up_s, down_s, leg.end_s], [0, level_m, level_m, 0])
            share = np.interp(times_s, [up_s, down_s - leg.hover_s], [0, 1])
            xy = shapely.get_coordinates(shapely.line_interpolate_point(leg.geometry, share, normalized=True))
            parts.append(np.column_stack([np.full(len(times_s), numbers[leg.vehicle]), times_s, xy, height_m]))
    return pd.DataFrame(np.vstack(parts), columns=["drone", "time_s", "x", "y", "height_m"])


def sampled_plan(plan, project, step_s=1.0):
    settings = project.settings
    types = dict.fromkeys(plan.flights["drone_type"], settings.drone)
    is_tandem = plan.to_dict()["mode"] == "tandem"
    return sampled(plan.flights, types, lambda leg: is_tandem and pd.notna(leg.carrier), step_s)


def too_close(samples, apart_m, above_m):
    """The pairs of samples that are."""
    pairs = KDTree(samples[["x", "y", "time_s"]] * [1, 1, 1e6]).query_pairs(apart_m, output_type="ndarray")
    one, other = (samples.iloc[side].reset_index() for side in pairs.T)
    return pairs[(one["drone"] != other["drone"]) & (abs(one["height_m"] - other["height_m"]) < above_m - 0.01)]
