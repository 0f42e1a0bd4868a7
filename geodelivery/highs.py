"""Running HiGHS quietly, and so that it can be interrupted."""

import threading
from collections.abc import Callable
from typing import Any

import highspy


def new_highs(options: dict[str, Any]) -> Any:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: Any, tick: Callable[[], object], stop: Callable[[], None] = lambda: None) -> bool:
    """Run on another thread, so that this one can take Ctrl-C. Returns whether it did."""
    done = threading.Event()

    def work() -> None:
        try:
            highs.run()
        finally:
            done.set()

    threading.Thread(target=work).start()
    try:
        while not done.wait(0.2):
            tick()
    except KeyboardInterrupt:
        return True
    finally:
        stop()
        done.wait()
    return False
