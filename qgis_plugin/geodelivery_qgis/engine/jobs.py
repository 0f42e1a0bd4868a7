"""Background work for the panel, so that QGIS never freezes."""

from __future__ import annotations

from typing import Any, Callable

from qgis.PyQt.QtCore import QObject, QThread, pyqtSignal

from .process import Watch
from .program import Engine, find_engine


class Job(QThread):
    """Runs `work` and keeps its result or its error. A QgsTask would cover the panel's message with one of its own."""

    stage = pyqtSignal(str, float)

    def __init__(self, work: Callable[[Watch], Any], keeps_best: bool) -> None:
        super().__init__()
        self.work = work
        self.keeps_best = keeps_best
        self.is_interrupted = False
        self.result: Any = None
        self.error: Exception | None = None

    def run(self) -> None:
        watch = Watch(
            self.stage.emit, is_cancelled=self.isInterruptionRequested, is_interrupted=lambda: self.is_interrupted
        )
        try:
            self.result = self.work(watch)
        except Exception as error:
            self.error = error


class Worker(QObject):
    """Does one job at a time, and remembers the engine that it found."""

    state_changed = pyqtSignal()
    stage = pyqtSignal(str, float)
    failed = pyqtSignal(object)
    engine_found = pyqtSignal(object)

    def __init__(self) -> None:
        super().__init__()
        self.job: Job | None = None
        self.engine: Engine | None = None

    def start(self, work: Callable[[Watch], Any], then: Callable[[Any], None], *, keeps_best: bool = False) -> None:
        def done() -> None:
            job.wait()
            self.job = None
            self.state_changed.emit()
            if job.error:
                self.failed.emit(job.error)
            else:
                then(job.result)

        if self.job is None:
            job = self.job = Job(work, keeps_best)
            job.stage.connect(self.stage)
            job.finished.connect(done)
            self.state_changed.emit()
            self.stage.emit("Starting", 0.0)
            job.start()

    def with_engine(
        self, work: Callable[[Engine, Watch], Any], then: Callable[[Any], None], *, keeps_best: bool = False
    ) -> None:
        known = self.engine

        def both(watch: Watch) -> Any:
            found = known if known and known.program.exists() else find_engine(watch)
            return found, work(found, watch)

        def done(result: Any) -> None:
            self.adopt(result[0])
            then(result[1])

        self.start(both, done, keeps_best=keeps_best)

    def adopt(self, engine: Engine) -> None:
        self.engine = engine
        self.engine_found.emit(engine)

    def cancel(self) -> None:
        """Stop the job. A search is first asked for its best plan. Asked again, it stops at once, as all else does."""
        if self.job is None:
            return
        if self.job.keeps_best and not self.job.is_interrupted:
            self.job.is_interrupted = True
            self.state_changed.emit()
        else:
            self.job.requestInterruption()

    def shut_down(self) -> None:
        if self.job is not None:
            self.job.finished.disconnect()
            self.job.requestInterruption()
            self.job.wait()
