"""Downloads, kept between runs. They serve when there is no network."""

import datetime as dt
import hashlib
import json
import math
import os
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import platformdirs
from filelock import FileLock

from geodelivery.read.online import transfer
from geodelivery.settings.data_services import Service
from geodelivery.settings.size_limits import DAY_S

RENEWED_AFTER_DAYS = 30
"""For data that changes slowly, as a map does."""


class Kept(NamedTuple):
    """A file in the cache, and the POSIX time of its download."""

    path: Path
    saved_at: float

    @property
    def age_s(self) -> float:
        return max(0.0, time.time() - self.saved_at)

    def as_json(self) -> Any:
        return json.loads(self.path.read_bytes())


def folder() -> Path:
    return Path(os.environ.get("GEODELIVERY_CACHE") or platformdirs.user_cache_dir("geodelivery"))


def path_for(kind: str, key: str, suffix: str) -> Path:
    """Where the data belongs that a key stands for. The key holds all that it depends on, its server too."""
    return folder() / kind / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}{suffix}"


def kept(
    path: Path,
    write: Callable[[Path], object],
    notes: list[str],
    days: float = math.inf,
    is_whole: Callable[[Path], bool] = lambda path: True,
) -> Kept:
    """A file of the cache. If it is absent, damaged or some days old, `write` makes its draft.

    If the old one cannot be renewed, it serves.
    """

    def found() -> Kept | None:
        with suppress(OSError):
            if path.stat().st_size and is_whole(path):
                return Kept(path, path.stat().st_mtime)
        return None

    if (old := found()) and old.age_s < days * DAY_S:
        return old
    if not _can_write(path.parent):
        notes.append(f"Downloads cannot be kept in {folder()}, so each run repeats them. Set GEODELIVERY_CACHE.")
        path = Path(_scratch().name, path.name)
    with FileLock(path.with_name(f"{path.name}.lock")):
        if (new := found()) and new.age_s < days * DAY_S:  # Another run has just fetched it.
            return new
        draft = path.with_name(f"draft-{path.name}")
        try:
            with transfer.with_a_copy(old is not None):
                write(draft)
        except ConnectionError as error:
            if old is None:
                raise
            notes.append(f"A download in the cache is out of date, and could not be renewed. {error}")
            return old
        os.replace(draft, path)
    return Kept(path, path.stat().st_mtime)


def kept_json(path: Path, fetch: Callable[[], Any], notes: list[str], days: float = math.inf) -> Kept:
    return kept(path, lambda draft: draft.write_text(json.dumps(fetch())), notes, days, _is_json)


def kept_if_there(service: Service, url: str, is_whole: Callable[[Path], bool], notes: list[str]) -> Kept | None:
    """A file that never changes, or None if the server has no such file. That is remembered too, for a month."""
    path = path_for("tiles", url, Path(url).suffix)

    def is_there() -> bool:
        with suppress(transfer.MissingError):
            kept(path, lambda draft: transfer.download(service, url, draft, is_whole), notes, is_whole=is_whole)
            return True
        return False

    if not path.exists() and not kept_json(path.with_suffix(".json"), is_there, notes, RENEWED_AFTER_DAYS).as_json():
        return None
    return kept(path, lambda draft: transfer.download(service, url, draft, is_whole), notes, is_whole=is_whole)


def drop_old(kind: str, days: float) -> None:
    """Remove the files of one kind that no run will ask for again."""
    for path in (folder() / kind).glob("*"):
        with suppress(OSError):
            if time.time() - path.stat().st_mtime > days * DAY_S:
                path.unlink()


def note_download(service: Service, what: str, files: Iterable[Kept], notes: list[str]) -> None:
    """Say where some data is from, of which day it is, and what its terms forbid."""
    oldest = min(files, key=lambda file: file.saved_at)
    days = int(oldest.age_s // DAY_S)
    ago = f", {days} day{'s' * (days > 1)} ago" * bool(days)
    terms = "" if service.is_replaced else service.terms
    note = f"{what}: downloaded from {service.title} on {dt.date.fromtimestamp(oldest.saved_at)}{ago}. {terms}".strip()
    notes += [note] * (note not in notes)


def _is_json(path: Path) -> bool:
    with suppress(ValueError):
        json.loads(path.read_bytes())
        return True
    return False


def _can_write(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    """A folder that lasts as long as the program."""
    return tempfile.TemporaryDirectory(prefix="geodelivery-")
