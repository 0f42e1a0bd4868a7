"""What can go wrong, as the user meets it."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

WARNING = "Warning: "
"""Begins a note that bears on safety. Such notes also head every summary."""

_MOST_FAULTS_SHOWN = 20
_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Text that cannot steer a terminal: its control characters, but for line ends, are written as escapes."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    return printable(text).replace("\n", "\\n")


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: str = "") -> None:
        super().__init__(printable(message))


class InputWarning(UserWarning):
    """The input was used, on an assumption that the user should know of."""


class PlanError(RuntimeError):
    """A planner made a plan that fails the checker: a fault in geodelivery, not in the input."""


class WriteError(OSError):
    """A finished result could not be put in its place."""


def raise_faults(faults: list[str]) -> None:
    """Report all faults together, if there are any."""
    if faults:
        hidden = len(faults) - _MOST_FAULTS_SHOWN
        raise InputError(
            "\n".join([*map(one_line, faults[:_MOST_FAULTS_SHOWN])] + [f"... and {hidden} more."] * (hidden > 0))
        )


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists them when none is near."""
    choices = list(choices)
    if near := get_close_matches(word.lower(), choices, n=1):
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {some(choices, 30)}."


def some(names: Iterable[object], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    texts = [str(name) for name in names]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if len(texts) > most else "")
