"""Dask distributed as an executor."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from geodelivery import __version__
from geodelivery.errors import InputError

_CONNECT_S = 6
_FIRST_WORKER_S = 120


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on a Dask cluster. Dask runs a lost worker's tasks again on the others."""
    try:
        from distributed import Client
    except ImportError:
        raise ImportError('--scheduler needs Dask. Install the extra: pip install ".[cluster]"') from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"--scheduler {address}: is no address ({error}). Write tcp://HOST:PORT.") from None
    except OSError:
        raise ConnectionError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler`, or check the address."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_S)
        except TimeoutError:
            raise ConnectionError(
                f"The scheduler at {address} has no worker. Start one with `dask worker {address}`."
            ) from None
        # A lambda travels by value, so it also runs where geodelivery is not installed.
        versions = client.run(lambda: __import__("geodelivery").__version__, on_error="return")
        if unfit := [worker for worker, version in versions.items() if version != __version__]:
            raise ConnectionError(f"The worker {unfit[0]} does not have geodelivery {__version__}. Install it there.")
        yield client.get_executor(pure=False)
