"""The paper's scaling: each term of energy is divided by the most that any schedule has of it."""

from dataclasses import replace
from typing import NamedTuple

from geodelivery.planners.budget_and_chains import Budget
from geodelivery.planners.mothership.anneal_and_bound_loop import Optimiser
from geodelivery.planners.mothership.slot_model import Day, prices_of
from geodelivery.progress import Progress
from geodelivery.settings.mode_sections import Mothership

_SIGNS = {"vehicle": -1, "drone": -1, "stored": 1}
"""The stored energy is greatest where its term, the charge that is lacking, is least."""


class Scaled(NamedTuple):
    day: Day
    maxima_wh: dict[str, float]  # by term
    gap: float  # the widest of those that the searches for the maxima left
    interrupted: bool


def scaled_by_maxima(day: Day, mothership: Mothership, budget: Budget, progress: Progress) -> Scaled:
    maxima_wh = {}
    gap = 0.0
    budget = budget.share(1 / len(_SIGNS))
    for name, sign in _SIGNS.items():
        prices = dict.fromkeys(day.prices, 0.0) | {name: sign / (day.ceilings[name] or 1)}
        optimiser = Optimiser(replace(day, prices=prices), budget, mothership.gap, progress)
        optimiser.run()
        maxima_wh[name] = day.energies_wh(optimiser.best)[name]
        gap = max(gap, optimiser.gap)
        if optimiser.interrupted:
            budget = budget.after(0, True)
    return Scaled(
        replace(day, prices=prices_of(mothership, day.ceilings | maxima_wh)), maxima_wh, gap, budget.interrupted
    )
