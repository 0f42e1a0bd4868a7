"""The largest counts and times that can be planned with. More is refused at once."""

MAX_ORDERS = 100_000
MAX_PLACES = 6000
"""The matrices are dense, so their memory grows with the square of this."""

MAX_TRUCKS = 2000
"""As `truck.count`, or in the table of a fleet."""

MAX_DRIVES = 300_000_000
"""The square of the number of places, times the kinds of truck that differ in their driving times."""

MAX_DRONES = 10_000
"""On a truck, at a site, or in the table of a fleet."""

DAY_S = 86_400
MAX_TASK_S = 7 * DAY_S
MAX_HORIZON_S = 366 * DAY_S
"""For shifts, working periods, and the times at which windows open and orders are placed."""

MAX_KG = 10**9
MAX_RATE = 10**9
MAX_DISTANCE_M = 10**6
MAX_HEIGHT_M = 20_000
MAX_DRIVE_M = 10**9

DEPOT_YARD_M = 500.0
"""A depot has its own yard, so it may lie this far from a road whatever `max_walk_m` says."""
MAX_CELLS = 40_000_000
"""Of a cost surface."""

MAX_CANDIDATES = 5000
MAX_TIMES = 50_000_000
"""The candidates of `locate`, times its points of demand."""

MAX_DAYS = 31 * 366
"""Of a weather history, or of dated orders."""
MAX_DATED_ORDERS = 2_000_000
MAX_LEGS = 2_000_000
"""Of the flights whose exposure is mapped."""
