"""How long work tells its caller where it is."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of a stage and the share of it that is done, from 0 to 1."""


def silent(stage: str, done: float) -> None:
    """Report nothing."""


def part_of(progress: Progress, start: float, share: float) -> Progress:
    """The progress of a step that takes a share of a stage, from another share on."""
    return lambda stage, done: progress(stage, start + share * done)
