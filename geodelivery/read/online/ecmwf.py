"""ECMWF's ensemble forecast. Its fields are global, so only the steps and quantities that count are fetched."""

import datetime as dt
import json
import logging
import math
from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from ecmwf.opendata import Client

from geodelivery.errors import InputError
from geodelivery.model.flight.energy import HOUR_S
from geodelivery.read.online import cache, transfer
from geodelivery.settings.data_services import ECMWF

_PARAMETERS = {"gust": ["10fg", "10fg3"], "rain": ["tp"], "temperature": ["2t"]}
_RUN_EVERY_H = 6
_OUT_AFTER_H = 7
_FIRST_STEP_H = 3
_KEPT_DAYS = 5
"""The server itself keeps a run for about four."""


def download_run(
    period: tuple[float, float], quantities: list[str], newest: float, oldest: float, notes: list[str]
) -> tuple[cache.Kept, float]:
    """The GRIB file of the latest run that covers a period, and that run's time. All times are POSIX.

    The run is out by `newest`, and not from before `oldest`. With no network, it is the latest in the cache.
    """
    parameters = [name for quantity in quantities for name in _PARAMETERS[quantity]]
    covering = period[0] + (_OUT_AFTER_H - _FIRST_STEP_H) * HOUR_S  # A later run lacks the period's first hours.
    runs = {run: steps for run in _runs(min(newest, covering), oldest) if (steps := _steps(run, period))}
    if not runs and period[0] > oldest:
        raise InputError(f"{ECMWF.title} forecasts 15 days, and the working period ends later. Plan nearer the day.")
    paths = {
        run: cache.path_for("forecasts", f"{ECMWF.url} {run} {steps} {parameters}", ".grib2")
        for run, steps in runs.items()
    }
    failure: ConnectionError | None = None
    for run, path in paths.items():
        if failure and not path.exists():
            continue

        def write(draft: Any, run: float = run) -> None:
            transfer.download_pieces(ECMWF, _pieces(run, runs[run], parameters), draft, _is_a_message)
            cache.drop_old("forecasts", _KEPT_DAYS)

        try:
            with transfer.with_a_copy(any(path.exists() for path in paths.values())):
                file = cache.kept(path, write, notes)
        except transfer.MissingError:  # It is not out yet.
            continue
        except ConnectionError as error:
            failure = error
            continue
        notes += [f"A newer forecast could not be fetched. {failure}"] * bool(failure)
        return file, run
    since = f"{dt.datetime.fromtimestamp(oldest, dt.UTC):%Y-%m-%d %H:%M}"
    raise ConnectionError(
        f"No forecast since {since} UTC is to be had, and an older one is never used. "
        f"{failure or f'{ECMWF.title} keeps its runs for about four days. Check `start`, or {ECMWF.remedy}.'}"
    )


def _runs(newest: float, oldest: float) -> Iterator[float]:
    every_s = _RUN_EVERY_H * HOUR_S
    run = (newest - _OUT_AFTER_H * HOUR_S) // every_s * every_s
    while run >= oldest:
        yield run
        run -= every_s


def _steps(run: float, period: tuple[float, float]) -> list[int]:
    """The hours from the last step before a period to the first after it. None if the run ends too soon."""
    is_long = run // HOUR_S % 12 == 0
    steps = [*range(_FIRST_STEP_H, 145, 3), *(range(150, 361, 6) if is_long else ())]
    first_h, last_h = ((moment - run) / HOUR_S for moment in period)
    if last_h > steps[-1]:
        return []
    first = max((step for step in steps if step <= first_h), default=steps[0])
    return [step for step in steps if first <= step <= min(step_h for step_h in steps if step_h >= math.ceil(last_h))]


def _pieces(run: float, steps: list[int], parameters: list[str]) -> list[transfer.Piece]:
    """Where the members' fields lie, by ECMWF's own client. Its download has no cache, so only its look-up is used."""
    logging.getLogger("ecmwf.opendata").setLevel(logging.ERROR)  # It warns of whichever name for gusts a step lacks.
    client = Client(source=ECMWF.url, maximum_retries=1)
    client.session = SimpleNamespace(get=lambda url, **_: _index(url))
    moment = dt.datetime.fromtimestamp(run, dt.UTC).replace(tzinfo=None)
    pieces, counts = [], set()
    transfer.report(f"Looking for {ECMWF.title}'s latest run")
    for step in reversed(steps):  # The last step is the last to come out.
        for quantity in (parameter for parameter in _PARAMETERS.values() if parameter[0] in parameters):
            wanted = {"date": moment, "time": moment.hour, "stream": "enfo", "type": "pf", "step": step}
            try:
                [(url, parts)] = client._get_urls(wanted | {"param": quantity}, use_index=True).urls
            except ValueError:
                raise ConnectionError(f"{ECMWF.title}'s run has no {quantity[0]} at {step} h.") from None
            counts.add(len(parts))
            pieces += [transfer.Piece(url, offset, length) for offset, length in parts]
    if len(counts) > 1:
        raise ConnectionError(f"{ECMWF.title}'s run lacks some members at some steps.")
    return pieces


def _index(url: str) -> Any:
    """A reply as the client reads it."""

    def whole_lines(content: bytes) -> list[bytes]:
        lines = content.splitlines()
        json.loads(lines[-1])
        return lines

    path = cache.path_for("forecasts", url, ".json")
    lines = cache.kept_json(path, lambda: [line.decode() for line in transfer.ask(ECMWF, url, whole_lines)], [])
    return SimpleNamespace(raise_for_status=lambda: None, iter_lines=lines.as_json)


def _is_a_message(content: bytes) -> bool:
    return content.startswith(b"GRIB") and content.endswith(b"7777")
