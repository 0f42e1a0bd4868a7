"""Cut some points into compact groups of given weights, by straight lines."""

import numpy as np


def bisect(
    xy: np.ndarray, weights: np.ndarray, sizes: np.ndarray, random: np.random.Generator, directions: int
) -> list[np.ndarray]:
    """The points of each group, of which there are at least as many as `sizes`. Only the sizes' ratios count.

    Each cut lies across the longest of some random `directions`. The fewer they are, the more the borders vary.
    """
    count = len(sizes)
    if count == 1:
        return [np.arange(len(xy))]
    angles = random.uniform(0, np.pi, directions)
    along = xy @ np.array([np.cos(angles), np.sin(angles)])
    order = np.argsort(along[:, along.std(axis=0).argmax()], kind="stable")[:: random.choice([-1, 1])]
    first = int(random.integers((count + 2) // 3, count // 2 + 1))
    middles = weights[order].cumsum() - weights[order] / 2
    cut = np.searchsorted(middles, weights.sum() * sizes[:first].sum() / sizes.sum())
    cut = np.clip(cut, first, len(xy) - (count - first))
    return [
        side[group]
        for side, side_sizes in ((order[:cut], sizes[:first]), (order[cut:], sizes[first:]))
        for group in bisect(xy[side], weights[side], side_sizes, random, directions)
    ]
