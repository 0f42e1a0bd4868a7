"""Find the numbered addresses of two extracts as people might type them, beside a plain fuzzy search.

The peer is RapidFuzz's best match among the whole addresses of the houses, which is what a notebook would do.
"""

import time
from collections import Counter

import pandas as pd
from rapidfuzz import fuzz, process, utils

from geodelivery.progress import silent
from geodelivery.project.build.ground_steps import Ground
from geodelivery.project.inputs import Inputs
from geodelivery.read.crs import GEOD
from tests.support.cases import SHARED
from tests.support.inputs.typed_addresses import houses_of, typed

COUNT = 10_000
SAME_HOUSE_M = 50
LEAST_SCORE = 80


def ours(path, texts, houses):
    """From the sheet and the extract to the places of a plan."""
    sites = pd.DataFrame({"id": ["D"], "kind": ["depot"], "lon": [houses[0].lon], "lat": [houses[0].lat]})
    data = {"roads": path, "sites": sites, "deliveries": pd.DataFrame({"id": range(len(texts)), "address": texts})}
    places = Ground(silent).places(Inputs.parse({"data": data}, path.parent, "benchmark"))
    return [own.match.position and (own.match.position.located, *own.match.position[:2]) for own in places.lookups]


def peer(_, texts, houses):
    """It is handed the houses, with just the parts that are typed."""
    whole = [utils.default_process(f"{own.street} {own.number} {own.postcode} {own.town}") for own in houses]
    scores = process.cdist(list(map(utils.default_process, texts)), whole, scorer=fuzz.token_sort_ratio)
    return [("house", *houses[row.argmax()][-2:]) if row.max() >= LEAST_SCORE else None for row in scores]


def outcome(house, found):
    if not found:
        return "left out"
    is_there = GEOD.inv(house.lon, house.lat, *found[1:])[2] <= SAME_HOUSE_M
    if found[0] == "house":
        return "house" if is_there else "wrong house"
    return "street"


def main():
    kinds = ("house", "street", "left out", "wrong house")
    print(f"| Extract | Typed | Finder | {' | '.join(kinds)} | Seconds |")
    for name in ("liechtenstein", "rutland"):
        path = SHARED / f"geodata/osm/{name}-latest.osm.pbf"
        houses = houses_of(path)
        for how, known in (
            ("with the town", houses),
            ("without", [own._replace(town="", postcode="") for own in houses]),
        ):
            asked = [known[at % len(known)] for at in range(COUNT)]
            texts = [typed(house, 100_000 + seed) for seed, house in enumerate(asked)]
            for finder in (ours, peer):
                began = time.perf_counter()
                found = finder(path, texts, known)
                seconds = time.perf_counter() - began
                counts = Counter(map(outcome, asked, found))
                shares = " | ".join(f"{counts[kind] / COUNT:.2%}" for kind in kinds)
                print(f"| {name}, {len(houses):,} | {how} | {finder.__name__} | {shares} | {seconds:.1f} |")


if __name__ == "__main__":
    main()
