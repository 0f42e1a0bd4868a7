"""Ask a server, politely and not for ever. A download that breaks off goes on from where it was."""

import datetime as dt
import email.utils
import os
import re
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import requests

from geodelivery import __version__
from geodelivery.errors import InputError
from geodelivery.progress import Progress, silent
from geodelivery.settings.data_services import Service

T = TypeVar("T")

USER_AGENT = f"geodelivery/{__version__}"
TIMEOUTS_S = (15, 200)
"""To connect, and for each part of a reply. An Overpass server may work for three minutes before it answers."""
RETRY_PAUSES_S = (2.0, 10.0, 30.0)
LONGEST_WAIT_S = 180
AFTER_TOO_MANY_S = 30.0
"""Public servers ask for this pause after HTTP 429."""

_MAY_PASS = (408, 429, 500, 502, 503, 504)
_CHUNK_BYTES = 1 << 16
_AS_STORED = {"Accept-Encoding": "identity"}
"""Sizes and ranges count the bytes of a file that is not packed for the way."""
_progress: ContextVar[Progress] = ContextVar("progress", default=silent)
_has_a_copy = ContextVar("has_a_copy", default=False)
_failures: ContextVar[dict[str, ConnectionError]] = ContextVar("failures")


class MissingError(ConnectionError):
    """The server answers, and has no such file."""


class BadReplyError(Exception):
    """A reply is cut off or makes no sense. Another try may mend that."""


class Piece(NamedTuple):
    """Some bytes of a file on a server."""

    url: str
    offset: int
    length: int


@contextmanager
def _set(variable: ContextVar[T], value: T) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


@contextmanager
def reporting_to(progress: Progress, failures: dict[str, ConnectionError] | None = None) -> Iterator[None]:
    """A context in which downloads show their size and progress, and a server that has failed is not asked again.

    Contexts that share `failures` are one run.
    """
    with _set(_progress, progress), _set(_failures, {} if failures is None else failures):
        yield


def with_a_copy(has_one: bool) -> Any:
    """A context in which, if the cache has an older copy, a server that cannot be reached is not waited for."""
    return _set(_has_a_copy, has_one or _has_a_copy.get())


def report(stage: str, done: float = 0.0) -> None:
    _progress.get()(stage, done)


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.0f} MB" if size >= 1e7 else f"{max(size / 1e6, 0.1):.1f} MB"


def retried(service: Service, attempt: Callable[[], T]) -> T:
    """The result of an attempt, which is made again while its failure may pass."""
    failures = _failures.get({})
    if service.title in failures:
        raise failures[service.title]
    try:
        return _tried(service, attempt)
    except ConnectionError as error:
        if type(error) is ConnectionError:  # Its kinds concern one request, and not the server.
            failures[service.title] = error
        raise


def _tried(service: Service, attempt: Callable[[], T]) -> T:
    """Make an attempt until it works, or put its failure in words.

    Messages never quote the address that was asked for, since it may hold a key or a customer's street.
    """

    def failure(cause: str, kind: type[ConnectionError] = ConnectionError) -> ConnectionError:
        check = f" Check {service.variable}." * service.is_replaced
        return kind(f"{service.title} {cause}.{check} Try later, or {service.remedy}.")

    if os.environ.get("GEODELIVERY_OFFLINE", "0") not in ("", "0"):
        raise failure("is not asked while GEODELIVERY_OFFLINE is set, and the cache lacks the data")
    for pause_s in (*RETRY_PAUSES_S, None):
        asked_s = 0.0
        try:
            return attempt()
        except requests.HTTPError as error:
            reply: Any = error.response
            if reply.status_code not in _MAY_PASS:
                kind = MissingError if reply.status_code == 404 else ConnectionError
                raise failure(f"refused the request (HTTP {reply.status_code}{_reason(reply)})", kind) from None
            cause = f"the server is busy (HTTP {reply.status_code}{_reason(reply)})"
            asked_s = max(_retry_after_s(reply), AFTER_TOO_MANY_S * (reply.status_code == 429))
        except (requests.ConnectionError, requests.Timeout):
            cause = "the server cannot be reached"
            if _has_a_copy.get():
                raise failure("cannot be reached") from None
        except requests.RequestException:
            cause = "the reply is cut off"
        except BadReplyError as error:
            cause = str(error)
        if asked_s > LONGEST_WAIT_S:
            raise failure(f"sent nothing: {cause}, and asks for a wait of {asked_s:.0f} s")
        if pause_s is not None:
            report(f"Waiting {max(pause_s, asked_s):.0f} s for {service.title}: {cause}")
            time.sleep(max(pause_s, asked_s))
    raise failure(f"sent nothing in {len(RETRY_PAUSES_S) + 1} tries: {cause}")


def request(method: str, url: str, headers: dict[str, str] | None = None, **options: Any) -> requests.Response:
    """One try, for `retried`."""
    try:
        sent = {"User-Agent": USER_AGENT} | (headers or {})
        reply = requests.request(method, url, headers=sent, timeout=TIMEOUTS_S, **options)
    except requests.exceptions.InvalidURL:
        raise InputError("The address of a server is not valid. Check the GEODELIVERY_..._URL variables.") from None
    reply.raise_for_status()
    return reply


def ask(service: Service, url: str, parse: Callable[[bytes], T], **options: Any) -> T:
    """A short reply, parsed. With `data` it is posted. One that cannot be parsed is asked for again."""

    def attempt() -> T:
        content = request("POST" if "data" in options else "GET", url, **options).content
        try:
            return parse(content)
        except (ValueError, KeyError, TypeError, AttributeError, IndexError):
            raise BadReplyError("the reply is cut off, or is not of that service") from None

    return retried(service, attempt)


def size_of(service: Service, url: str) -> int | None:
    """A file's size in bytes, if the server tells."""
    length = retried(service, lambda: request("HEAD", url, _AS_STORED)).headers.get("Content-Length", "")
    return int(length) if length.isdigit() else None


def download(service: Service, url: str, draft: Path, is_whole: Callable[[Path], bool]) -> None:
    """Write a file. What the draft holds already is kept, if the server vouches that the file has not changed."""
    version = draft.with_name(f"{draft.name}.version")

    def attempt() -> None:
        held = draft.stat().st_size - 1 if draft.exists() and version.exists() else 0  # A range may not be empty.
        rest = {"Range": f"bytes={held}-", "If-Range": version.read_text()} if held > 0 else {}
        with request("GET", url, _AS_STORED | rest, stream=True) as reply:
            held = held if reply.status_code == 206 else 0
            version.unlink(missing_ok=True)
            with draft.open("ab") as file:
                file.truncate(held)
                if mark := reply.headers.get("ETag") or reply.headers.get("Last-Modified"):
                    version.write_text(mark)
                size = held + int(reply.headers.get("Content-Length") or 0)
                stage = f"Downloading from {service.title}" + f", {megabytes(size)}" * (size > held)
                report(stage, held / max(size, 1))
                for chunk in reply.iter_content(_CHUNK_BYTES):
                    held += file.write(chunk)
                    report(stage, min(held / max(size, 1), 1.0))
        if held < size:
            raise BadReplyError("the reply is cut off")
        version.unlink(missing_ok=True)
        if not is_whole(draft):
            draft.unlink()
            raise BadReplyError("the file is damaged, or is not of that service")

    retried(service, attempt)


def download_pieces(service: Service, pieces: Sequence[Piece], draft: Path, is_whole: Callable[[bytes], bool]) -> None:
    """Write pieces one after another. Those that the draft holds already are kept."""

    def attempt(piece: Piece) -> bytes:
        wanted = {"Range": f"bytes={piece.offset}-{piece.offset + piece.length - 1}"}
        with request("GET", piece.url, _AS_STORED | wanted, stream=True) as reply:
            if reply.status_code != 206:
                raise ConnectionError(f"{service.title} sends no parts of files. Check {service.variable}.")
            if len(reply.content) != piece.length or not is_whole(reply.content):
                raise BadReplyError("the reply is cut off")
            return reply.content

    held, done, size = draft.stat().st_size if draft.exists() else 0, 0, sum(piece.length for piece in pieces)
    with draft.open("ab") as file:
        for piece in pieces:
            if done + piece.length > held:
                report(f"Downloading from {service.title}, {megabytes(size)}", done / size)
                file.truncate(done)
                file.write(retried(service, lambda piece=piece: attempt(piece)))  # type: ignore[misc]
            done += piece.length


def _reason(reply: requests.Response) -> str:
    """A server's own words for a refusal. Open-Meteo explains its refusals."""
    with suppress(requests.RequestException, ValueError, KeyError, TypeError, RuntimeError):
        return ": " + re.sub(r"\s+", " ", str(reply.json()["reason"]))[:200]
    return ""


def _retry_after_s(reply: requests.Response) -> float:
    """How long a server asks us to wait. The header holds seconds or a date."""
    text = reply.headers.get("Retry-After", "").strip()
    if text.isdigit():
        return float(text)
    with suppress(TypeError, ValueError):
        return (email.utils.parsedate_to_datetime(text) - dt.datetime.now(dt.UTC)).total_seconds()
    return 0.0
