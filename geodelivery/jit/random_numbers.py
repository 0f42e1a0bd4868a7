"""Random numbers for kernels. Each search chain owns its stream, so threads never change a result."""

import numpy as np

from geodelivery.jit.compiled import inlined


def stream(seed: int, chain: int) -> np.ndarray:
    return np.random.SeedSequence([seed, chain]).generate_state(1, np.uint64)


@inlined
def uniform(random: np.ndarray) -> float:
    """A number in (0, 1), from a 64-bit linear congruential generator with Knuth's constants."""
    random[0] = random[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (np.int64(random[0] >> np.uint64(12)) + 0.5) / 2.0**52


@inlined
def below(random: np.ndarray, limit: int) -> int:
    return int(uniform(random) * limit)
