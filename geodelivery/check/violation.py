"""What the checker reports."""

from dataclasses import dataclass
from typing import Literal

from geodelivery.errors import one_line

SLACK_S = 0.01
SLACK_M = 0.1
SLACK_KG = 1e-5

Kind = Literal[
    "coverage",
    "timing",
    "route",
    "window",
    "capacity",
    "shift",
    "break",
    "release",
    "custody",
    "event",
    "skills",
    "payload",
    "range",
    "launch",
    "fleet",
    "airspace",
    "summary",
    "layers",
]


@dataclass(frozen=True)
class Violation:
    """One broken rule."""

    kind: Kind
    message: str

    def __str__(self) -> str:
        return one_line(f"{self.kind}: {self.message}")


def differs(value: float, expected: float, slack: float = SLACK_S) -> bool:
    """Whether two values are more than a slack apart, or either is not a number."""
    return not abs(value - expected) <= slack
