"""HTDD (Wang et al. 2019, section IV) and its two baselines, PDSTSP and KGA (section V).

Distances are travel times, so that all three work on real maps. The paper gives no size for its ellipses or for most
of its searches; those here are ours. No method looks at the clock.
"""

from geodelivery.planners import supported_inputs

SUPPORTS = (
    (supported_inputs.PUBLISHED - {"drone.power", "depot_drone.power"})
    | supported_inputs.keys("truck", "count capacity_kg")
    | supported_inputs.keys("tandem", "loops preloaded nearest_meetings min_flights")
)
METHODS = ("htdd", "pdstsp", "kga")
