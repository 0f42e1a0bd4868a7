"""The energy model against measured flights of a DJI Matrice 100, and each `drone.model` against its maker's ranges."""

import pandas as pd
from support.harness import run_parts

import geodelivery as gd
from geodelivery.model.flight.energy import draw_of
from geodelivery.settings.known_aircraft import SHEETS
from tests.support.cases import shared
from tests.support.drone_energy import matrice_errors, ranges


def matrice() -> None:
    fitted, errors = matrice_errors(pd.read_csv(shared("benchmarks/drone-energy/m100-flights.csv")))
    print(f"Fitted on {fitted} flights, and tested on the other {len(errors)}")
    print(f"Mean error {errors.mean():.2%}, worst {errors.max():.1%}")


def makers() -> None:
    for model, load_kg, makers_km, ours_km, planned_km in ranges(
        pd.read_csv(shared("benchmarks/drone-energy/makers.csv"))
    ):
        print(f"{model} with {load_kg:g} kg: {ours_km:.1f} km (maker {makers_km:g}), {planned_km:.1f} km as planned")
    for model in SHEETS:
        drone = gd.Drone(model=model)
        empty = draw_of(drone, 0.0)
        hover_min = drone.battery_wh / empty.hover_w * 60
        cruise_min = drone.battery_wh / empty.cruise_w * 60
        print(f"{model}, empty, on a whole battery: hovers {hover_min:.1f} min, cruises {cruise_min:.1f} min")


if __name__ == "__main__":
    run_parts(matrice, makers)
