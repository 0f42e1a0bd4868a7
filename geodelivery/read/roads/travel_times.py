"""The user's own times and distances between places."""

import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from geodelivery.errors import InputError, some
from geodelivery.read.input_source import Source
from geodelivery.read.places.sites_and_deliveries import Places
from geodelivery.read.roads import travel_plausibility
from geodelivery.read.tables import values
from geodelivery.read.tables.column_access import Layer
from geodelivery.read.tables.open_any_format import read_layer
from geodelivery.read.tables.unread_columns import OF_TRAVEL, note_unread
from geodelivery.settings import size_limits
from geodelivery.settings.input_kinds import ROLES

_UNKNOWN, _AMBIGUOUS = -1, -2


class Travel(NamedTuple):
    """The user's times and lengths from place to place.

    Times are infinite where there is no way, and lengths NaN where they are not given.
    """

    time_s: np.ndarray
    length_m: np.ndarray


def read_travel(source: Source, places: Places, notes: list[str], origins_below: int | None = None) -> Travel:
    """Read `data.travel`, with a row for each place, or only for those whose numbers are below one."""
    layer = read_layer(source, ROLES["travel"].columns, notes)
    layer.require("from_id", "to_id", "time_s")
    origins, targets = (_places(layer, name, places) for name in ("from_id", "to_id"))
    is_known = (origins >= 0) & (targets >= 0)
    straight_m = np.full(len(is_known), np.nan)
    straight_m[is_known] = np.hypot(*(places.xy[origins[is_known]] - places.xy[targets[is_known]]).T)
    time_s, length_m = _measures(layer, np.column_stack([origins, targets]), straight_m)
    note_unread(layer, OF_TRAVEL)
    if not is_known.any():
        raise InputError(f"{layer.label}: no row leads from one site or delivery to another. Check its ids.")
    if not is_known.all():
        rows = layer.frame.index[~is_known]
        layer.note(f"{layer.row_word} {some(rows)} has an id that is no site or delivery, and is left out.")
    if (is_within := is_known & (origins == targets) & (time_s > 0)).any():
        layer.note(f"{layer.row_word} {some(layer.frame.index[is_within])} stays at one point, so it takes no time.")

    size, height = len(places.xy), origins_below or len(places.xy)
    rows = np.flatnonzero(is_known & ~np.isnan(time_s) & (origins != targets) & (origins < height))
    rows = rows[np.argsort(time_s[rows], kind="stable")]
    pairs = origins[rows] * size + targets[rows]
    slowest = rows[~pd.Series(pairs).duplicated(keep="last").to_numpy()]
    travel = Travel(np.full((height, size), np.inf), np.full((height, size), np.inf))
    for matrix, column in zip(travel, (time_s, length_m)):
        matrix[origins[slowest], targets[slowest]] = column[slowest]
        np.fill_diagonal(matrix, 0)
    if (is_outdone := time_s[rows] < travel.time_s.ravel()[pairs]).any():
        outdone = layer.frame.index[np.sort(rows[is_outdone])]
        layer.note(f"{layer.row_word} {some(outdone)} joins the same points as a slower one. The slower counts.")
    return travel


def _measures(layer: Layer, pairs: np.ndarray, straight_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each row's time and length, with NaN for none."""
    lengths = "distance_m" if layer.column("length_m") is None else "length_m"
    for name in ("time_s", lengths):
        travel_plausibility.blank_markers(layer, name)
    time_s = np.array(layer.numbers("time_s", np.nan, least=0, most=size_limits.MAX_HORIZON_S), float)
    length_m = np.array(layer.numbers(lengths, np.nan, least=0, most=size_limits.MAX_DRIVE_M), float)
    layer.raise_faults()
    time_s, length_m = (
        travel_plausibility.times_s(layer, time_s, straight_m),
        travel_plausibility.lengths_m(layer, lengths, length_m, straight_m),
    )
    time_s = travel_plausibility.without_zeros_for_no_way(layer, pairs, time_s, length_m, straight_m)
    travel_plausibility.note_too_fast(layer, time_s, straight_m)
    return time_s, length_m


def _places(layer: Layer, name: str, places: Places) -> np.ndarray:
    """The place of each row's id."""
    by_id = {pickup.id: pickup.place for item in places.deliveries if (pickup := item.shipped_from)}
    by_id |= {item.id: item.place for item in places.deliveries}
    by_id |= {
        site.id: site.place if by_id.get(site.id, site.place) == site.place else _AMBIGUOUS for site in places.sites
    }
    by_id = {unicodedata.normalize("NFC", name): place for name, place in by_id.items()} | by_id
    codes, cells = pd.factorize(pd.Series(layer.cells(name), dtype=object), use_na_sentinel=False)
    ids = [name if name in by_id else unicodedata.normalize("NFC", name) for name in map(values.text, cells)]
    # A column with gaps is often saved as 7.0.
    found = np.array([by_id.get(name, by_id.get(name.removesuffix(".0"), _UNKNOWN)) for name in ids], int)
    if twice := [name for name, place in zip(ids, found) if place == _AMBIGUOUS]:
        raise InputError(f"{layer.label}: {some(twice)} is the id of both a site and a delivery. Rename one of them.")
    return found[codes]
