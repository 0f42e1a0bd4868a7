"""Finds time for work that a plan implies but does not time, such as preparing a parcel."""

from collections.abc import Iterable

from geodelivery.check.violation import SLACK_S

Span = tuple[float, float]


def overlap(first: Span, second: Span) -> bool:
    """Work that takes no time overlaps nothing."""
    return min(first[1], second[1]) - max(first[0], second[0]) > SLACK_S


def first_gap(busy: Iterable[Span], from_s: float, duration_s: float) -> Span:
    """The earliest time for a task, for a person who is otherwise busy."""
    for span in sorted(busy):
        if overlap(span, (from_s, from_s + duration_s)):
            from_s = span[1]
    return from_s, from_s + duration_s
