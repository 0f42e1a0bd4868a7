"""Lists of integers for kernels, which may not allocate. Each is an array whose first element is its length."""

import numpy as np

from geodelivery.jit.compiled import inlined, spliced


def empty_list(room: int) -> np.ndarray:
    return np.zeros(room + 1, np.int64)


@spliced
def items(values: np.ndarray) -> np.ndarray:
    return values[1 : values[0] + 1]


@inlined
def append(values: np.ndarray, value: int) -> None:
    values[0] += 1
    values[values[0]] = value


@inlined
def clear(values: np.ndarray) -> None:
    values[0] = 0


@inlined
def contains(values: np.ndarray, wanted: int) -> bool:
    for value in items(values):  # noqa: SIM110, as numba has no any() over a generator
        if value == wanted:
            return True
    return False
