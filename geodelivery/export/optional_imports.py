"""The libraries that only some users install."""

from importlib import import_module
from typing import Any


def optional(name: str) -> Any:
    """Import a library of the `plot` extra."""
    try:
        return import_module(name)
    except ImportError:
        raise ImportError(
            f'Maps, plots and arrays need {name.split(".")[0]}. Install the extra: pip install ".[plot]"'
        ) from None
