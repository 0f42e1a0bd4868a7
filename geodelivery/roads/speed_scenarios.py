"""Speeds that vary from day to day."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from geodelivery.model.map_inputs import RoadLinks
from geodelivery.settings.mode_sections import Robust

# Our own defaults for the standard deviation, as a share of the mean speed.
_SPREAD = {"motorway": 0.12, "trunk": 0.16, "primary": 0.2, "secondary": 0.2, "tertiary": 0.2}
_OTHER_SPREAD = 0.15
_SLOWEST_SHARE = 0.1
_NO_MATCH = -1


@dataclass(frozen=True, eq=False)
class Traffic:
    """Mean and standard deviation for each link and direction, and the user's own scenarios by name."""

    mean_kmh: np.ndarray
    sd_kmh: np.ndarray
    given: dict[str, np.ndarray]

    @classmethod
    def of(cls, links: RoadLinks, usual_kmh: np.ndarray, tables: list[pd.DataFrame]) -> "Traffic":
        """The links' means and spreads: from tables of speeds where they tell, else from the road layer's spread, else
        from the road's class.
        """
        mean, sd = usual_kmh.copy(), np.repeat(links.speed_sd_kmh[:, None], 2, axis=1)
        rows = pd.concat(tables) if tables else None
        # Stated means and observations outrank what the scenarios themselves suggest.
        for part in () if rows is None else (rows[rows["scenario"].notna()], rows[rows["scenario"].isna()]):
            stats = part.groupby(["link", "direction"]).agg(
                mean=("speed_kmh", "mean"), seen=("speed_kmh", "std"), stated=("sd_kmh", "mean")
            )
            at = tuple(stats.index.get_level_values(level).to_numpy(int) for level in (0, 1))
            spread = stats["stated"].fillna(stats["seen"]).to_numpy(float)
            mean[at], sd[at] = stats["mean"], np.where(np.isnan(spread), sd[at], spread)
        is_open = usual_kmh > 0
        mean *= is_open
        share = np.array([_SPREAD.get(name.removesuffix("_link"), _OTHER_SPREAD) for name in links.highway])
        given = {}
        for name, part in () if rows is None else rows.groupby("scenario", sort=False):
            speeds = mean.copy()
            speeds[part["link"], part["direction"]] = part["speed_kmh"]
            given[str(name)] = speeds * is_open
        return cls(mean, np.where(np.isnan(sd), mean * share[:, None], sd) * is_open, given)

    def draw(self, count: int, robust: Robust, random: np.random.Generator) -> Iterator[np.ndarray]:
        of_mean = robust.sampling == "mean"
        common = 0.0 if of_mean else robust.correlation
        sd = self.sd_kmh / np.sqrt(robust.observations) if of_mean else self.sd_kmh
        for _ in range(count):
            normal = np.sqrt(common) * random.normal() + np.sqrt(1 - common) * random.normal(size=sd.shape)
            cut = ndtri(0.5 + robust.confidence * (ndtr(normal) - 0.5))
            yield np.maximum(self.mean_kmh + sd * cut, _SLOWEST_SHARE * self.mean_kmh)


def matching_links(links: RoadLinks, others: RoadLinks) -> np.ndarray:
    """For each link, the number of the one among the others that is drawn the same, if there is one."""
    numbers = {drawing: number for number, drawing in enumerate(_drawings(others))}
    return np.array([numbers.get(drawing, _NO_MATCH) for drawing in _drawings(links)])


def _drawings(links: RoadLinks) -> list[bytes]:
    return [xy.tobytes() for xy in np.split(links.xy, np.flatnonzero(np.diff(links.link)) + 1)]


def changed_alike(own_kmh: np.ndarray, matches: np.ndarray, usual_kmh: np.ndarray, today_kmh: np.ndarray) -> np.ndarray:
    """Speeds that change as those of their `matches` do from the usual to today's. The rest change by the mean."""
    is_open = usual_kmh > 0
    mean = (today_kmh[is_open] / usual_kmh[is_open]).mean()
    factors = np.divide(today_kmh, usual_kmh, out=np.full(usual_kmh.shape, mean), where=is_open)[matches]
    factors[matches == _NO_MATCH] = mean
    return own_kmh * factors
