"""The one way in which files are written. It never destroys an input or a file that is not ours.

Each file is written beside its target, and all take their places together once all are whole.
"""

import os
import re
import shutil
import socket
import tempfile
import time
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import NamedTuple

from geodelivery.errors import InputError, WriteError

IsOurs = Callable[[Path], bool]
"""Whether a file that exists is one that we wrote, and so may be replaced."""

_WORK_FOLDER = re.compile(r"\.geodelivery-(?:(?P<host>[0-9a-f]{8})-(?P<process>\d{1,9})-)?\w{8}")
_ABANDONED_AFTER_S = 86400


class Input(NamedTuple):
    """A file that a result was made from, or with `layer` just one layer of it."""

    what: str
    path: Path
    layer: str | None = None


class _Draft(NamedTuple):
    path: Path
    target: Path
    is_shared: bool


class Guard:
    """Writes files without loss.

    Use `check` before the work. Write within `with guard:`, and leaving it swaps everything in.
    """

    def __init__(self, inputs: Iterable[Input] = ()) -> None:
        self.inputs = tuple(inputs)
        self._drafts: list[_Draft] = []
        self._stale: list[Path] = []
        self._work_folders: dict[Path, Path] = {}
        self._new_folders: list[Path] = []

    def inputs_at(self, path: Path) -> list[Input]:
        return [given for given in self.inputs if path.exists() and given.path.exists() and given.path.samefile(path)]

    def check(self, path: Path, is_ours: IsOurs) -> None:
        for given in self.inputs_at(path):
            raise InputError(f"{path}: holds {given.what}, which would be lost. Choose another name.")
        check_place(path)
        if path.exists() and path.stat().st_size and not is_ours(path):
            raise InputError(
                f"{path}: already exists, and is not a file of this kind that geodelivery wrote. "
                "Choose another name, or move it away."
            )

    def write(self, path: Path, content: bytes, is_ours: IsOurs) -> None:
        self.check(path, is_ours)
        self.draft(path).write_bytes(content)

    def draft(self, path: Path, *, is_shared: bool = False) -> Path:
        """Where to write a file that has been checked. One that `is_shared` also holds the user's own work."""
        target = path.resolve()
        if target.parent not in self._work_folders:
            self._new_folders += [folder for folder in reversed(target.parents) if not folder.exists()]
            target.parent.mkdir(parents=True, exist_ok=True)
            _remove_abandoned(target.parent)
            prefix = f".geodelivery-{_host()}-{os.getpid()}-"
            self._work_folders[target.parent] = Path(tempfile.mkdtemp(prefix=prefix, dir=target.parent))
        self._drafts.append(_Draft(self._work_folders[target.parent] / target.name, target, is_shared))
        return self._drafts[-1].path

    def discard(self, path: Path, is_ours: IsOurs) -> None:
        """Remove what an earlier result left, since it would pass for part of this one."""
        if path.is_file() and not path.is_symlink() and not self.inputs_at(path) and is_ours(path):
            self._stale.append(path)

    def __enter__(self) -> "Guard":
        return self

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> None:
        try:
            if error is None:
                self._swap_all()
        except OSError as failure:
            error = failure
        finally:
            for folder in self._work_folders.values():
                shutil.rmtree(folder, ignore_errors=True)
            for folder in reversed(self._new_folders):
                with suppress(OSError):
                    folder.rmdir()  # Only if it has stayed empty.
        if isinstance(error, WriteError):
            raise error
        if isinstance(error, OSError):
            name = self._drafts[-1].target if self._drafts else error.filename
            raise WriteError(f"{name} could not be written, and is as it was: {error.strerror or error}.") from None

    def _swap_all(self) -> None:
        for draft in self._drafts:
            with draft.path.open("r+b") as file:
                os.fsync(file.fileno())
        if failures := [failure for draft in self._drafts if (failure := _swap(draft))]:
            raise WriteError("\n".join(failures))
        for path in self._stale:
            with suppress(OSError):
                path.unlink()


def check_place(path: Path) -> None:
    """Find out before the work, not after it, that its result has nowhere to go."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: is a folder or a device. Give the name of a file.")
        tempfile.TemporaryFile(dir=next(folder for folder in path.resolve().parents if folder.exists())).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another folder.") from None
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: is read-only. Choose another name, or allow writing.")


def _swap(draft: _Draft) -> str | None:
    """Put a draft in its place. If that fails it is kept under another name, and the answer says where."""
    target = draft.target
    # SQLite would apply another program's unmerged log to the new file, and corrupt it. Even an empty log means that
    # a program has the file open, and would go on saving the user's work into the old one.
    logs = [target.with_name(target.name + suffix) for suffix in ("-wal", "-journal")]
    try:
        if any(log.exists() and (draft.is_shared or log.stat().st_size) for log in logs):
            raise PermissionError("another program has it open for writing")
        if target.exists():
            shutil.copymode(target, draft.path)
        os.replace(draft.path, target)
    except OSError as error:
        names = (target.with_stem(f"{target.stem}-{number}") for number in range(1, 10_000))
        kept = next(name for name in names if not os.path.lexists(name))
        os.rename(draft.path, kept)
        cause = error.strerror or error
        return f"{target} could not be replaced ({cause}). Close it in QGIS. The result is kept as {kept}."
    return None


def _host() -> str:
    return f"{zlib.crc32(socket.gethostname().encode()):08x}"


def _remove_abandoned(parent: Path) -> None:
    """Remove the work folders that killed runs have left."""
    for folder in parent.glob(".geodelivery-*"):
        with suppress(OSError):
            if name := _WORK_FOLDER.fullmatch(folder.name):
                is_old = time.time() - folder.stat().st_mtime > _ABANDONED_AFTER_S
                if is_old or (name["host"] == _host() and _has_ended(int(name["process"]))):
                    shutil.rmtree(folder)


def _has_ended(process: int) -> bool:
    if os.name != "posix":  # On Windows, asking in this way would end it.
        return False
    try:
        os.kill(process, 0)
    except ProcessLookupError:
        return True
    return False
