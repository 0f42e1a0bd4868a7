"""Replace a file in one step, so that a failure never damages the one that is there."""

import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geodelivery.model.errors import InputError, WriteError


def check_writable(path: Path) -> None:
    """Find out before the work, not after it, that its result has nowhere to go."""
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Give the name of a file.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another folder.") from None
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{path}: is read-only. Choose another name, or allow writing.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A path to write to, beside the target. It takes the target's place only once it is whole."""
    check_writable(path)
    path = path.resolve()
    folder = Path(tempfile.mkdtemp(prefix=".geodelivery-", dir=path.parent))
    try:
        yield (draft := folder / path.name)
        with draft.open("r+b") as file:
            os.fsync(file.fileno())
        _swap(draft, path)
    except OSError as error:
        if isinstance(error, WriteError):
            raise
        raise WriteError(f"{path} could not be written, and is as it was: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _swap(draft: Path, path: Path) -> None:
    # SQLite would apply another program's unmerged log to the new file, and corrupt it.
    logs = [path.with_name(path.name + suffix) for suffix in ("-wal", "-journal")]
    try:
        if any(log.exists() and log.stat().st_size for log in logs):
            raise PermissionError("another program is writing to it")
        if path.exists():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    except OSError as error:
        names = (path.with_stem(f"{path.stem}-{number}") for number in range(1, 10_000))
        kept = next(name for name in names if not name.exists())
        os.rename(draft, kept)
        raise WriteError(
            f"{path} could not be replaced ({error.strerror or error}). Close it in QGIS. The result is kept as {kept}."
        ) from None
