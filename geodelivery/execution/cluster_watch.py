"""Notice that a Dask cluster has died, where its client would wait for ever or fail without a word."""

import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import contextmanager
from typing import Any

_EVERY_S = 2.0
_WORKER_MAY_RESTART_S = 20.0
_ANSWER_S = 20.0
_RESUME = "The finished runs are kept, so the same command goes on from them."


class Watch:
    """Notices that a Dask cluster has died. On any other executor it does nothing."""

    def __init__(self, executor: Executor) -> None:
        self.executor = executor
        self.client: Any = getattr(executor, "_client", None)
        self.asked_at = time.monotonic()
        self.had_worker_at: float | None = None

    def look(self) -> None:
        now = time.monotonic()
        if self.client is None or now - self.asked_at < _EVERY_S:
            return
        self.asked_at = now
        if self._workers():
            self.had_worker_at = now
        elif self.client.cluster is None:  # A cluster of the user's own may be starting workers on demand.
            self.had_worker_at = self.had_worker_at or now
            if now - self.had_worker_at > _WORKER_MAY_RESTART_S:
                raise ConnectionError(f"The last Dask worker has died. Start one with `dask worker`. {_RESUME}")

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        with self._explained():
            return self.executor.submit(function, *arguments)

    def result(self, future: Future[Any]) -> Any:
        with self._explained():
            return future.result()

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            if type(error).__name__ == "KilledWorker":
                raise ConnectionError(
                    f"Each Dask worker that took one of the runs has died, maybe for lack of memory. {_RESUME}"
                ) from None
            if self.client is not None:
                self._workers()
            raise

    def _workers(self) -> int:
        try:
            if self.client.status == "running":
                return len(self.client.sync(self.client.scheduler.ncores, callback_timeout=_ANSWER_S))
        except (OSError, RuntimeError, AttributeError, CancelledError):
            pass
        raise ConnectionError(f"The Dask scheduler has stopped answering. Start it again. {_RESUME}")
