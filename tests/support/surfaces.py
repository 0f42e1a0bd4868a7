"""Ways to look at a cost surface and at the notes of a result."""

import numpy as np

from tests.support.town import X0, Y0


def at(raster, *xy):
    """Values at metres from the town's corner."""
    columns, rows = ~raster.transform @ (np.array(xy, float) + (X0, Y0)).T
    return raster.values[0, rows.astype(int), columns.astype(int)].tolist()


def notes_of(result):
    return str(result.to_dict()["notes"])
