"""The energy model beside measured flights and makers' ranges."""

from typing import Any

import numpy as np
import pandas as pd

import geodelivery as gd
from geodelivery.model.flight.energy import draw_of, hover_wh, leg_wh
from geodelivery.settings.known_aircraft import SHEETS

PHASES = ("climb", "cruise", "descent", "hover")
AIRCRAFT = {"flycart-30": "DJI FlyCart 30", "wingcopter-198": "Wingcopter 198"}


def fitted_power(flights: pd.DataFrame) -> gd.Power:
    """The mean power of each phase at each load, over all of its seconds."""
    table: dict[str, list[float]] = {"load_kg": [], **{f"{phase}_w": [] for phase in PHASES}}
    for payload_g, same in flights.groupby("payload_g"):
        table["load_kg"].append(payload_g / 1000)
        for phase in PHASES:
            seconds = same[f"{phase}_s"]
            table[f"{phase}_w"].append((same[f"{phase}_w"] * seconds).sum() / seconds.sum())
    return gd.Power(**table)


def predicted_wh(power: gd.Power, flight: Any) -> float:
    """For a drone that takes as long in each phase as the measured one did."""
    drone = gd.Drone(
        power=power,
        payload_kg=power.load_kg[-1],
        altitude_m=flight.top_m,
        climb_ms=flight.top_m / flight.climb_s,
        descent_ms=flight.top_m / flight.descent_s,
    )
    draw = draw_of(drone, flight.payload_g / 1000)
    return leg_wh(draw, drone.vertical_s + flight.cruise_s) + hover_wh(draw, flight.hover_s)


def matrice_errors(flights: pd.DataFrame) -> tuple[int, np.ndarray]:
    """How many flights the table is fitted on, and its relative error on each of the others."""
    flights = flights[(flights["route"] == "R1") & (flights["payload_g"] <= 500)]
    is_held_out = flights["flight"] % 3 == 0
    power = fitted_power(flights[~is_held_out])
    errors = [predicted_wh(power, flight) / flight.energy_wh - 1 for flight in flights[is_held_out].itertuples()]
    return int((~is_held_out).sum()), np.abs(errors)


def range_km(drone: gd.Drone, load_kg: float) -> float:
    """One leg in still air, with its climb and descent, down to the reserve."""
    draw = draw_of(drone, load_kg)
    cruise_s = (drone.usable_wh - leg_wh(draw, drone.vertical_s)) * 3600 / draw.cruise_w
    return cruise_s * drone.speed_ms / 1000


def ranges(sheets: pd.DataFrame) -> list[tuple[str, float, float, float, float]]:
    """Model, load and the maker's range; then ours with the maker's reserve, and with the model's own."""
    rows = []
    for model, sheet in SHEETS.items():
        stated = sheets[sheets["aircraft"].str.startswith(AIRCRAFT[model])]["range_km_at_payload_kg"].item()
        as_maker = gd.Drone(model=model, reserve=sheet.held_back)
        for entry in stated.split():
            makers_km, load_kg = map(float, entry.split("@"))
            rows.append(
                (model, load_kg, makers_km, range_km(as_maker, load_kg), range_km(gd.Drone(model=model), load_kg))
            )
    return rows
