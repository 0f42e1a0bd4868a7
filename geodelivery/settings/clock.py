"""Seconds from the start, and the times that a clock shows."""

import datetime as dt
from dataclasses import dataclass
from zoneinfo import ZoneInfo

_ANY_OFFSET_S = 14 * 3600
_FAR_S = 1e10


@dataclass(frozen=True)
class Clock:
    """Converts between seconds from the start and times of day.

    `start` is in the project's time zone, if it has one. Without a start there are only seconds.
    """

    start: dt.datetime | None = None

    @classmethod
    def of(cls, start: dt.datetime | None, timezone: str | None) -> "Clock":
        if start is None or timezone is None:
            return cls(start)
        zone = ZoneInfo(timezone)
        return cls(start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone))

    @property
    def has_offset(self) -> bool:
        return self.start is not None and self.start.tzinfo is not None

    @property
    def posix_start(self) -> float:
        """The start in seconds since 1970. One with no offset counts as UTC."""
        assert self.start is not None
        return self.start.replace(tzinfo=self.start.tzinfo or dt.UTC).timestamp()

    def posix_span(self, duration_s: float) -> tuple[float, float] | None:
        """The first and last moment that a span from the start may hold. With no offset, it could be anywhere."""
        if self.start is None:
            return None
        doubt_s = 0 if self.has_offset else _ANY_OFFSET_S
        return self.posix_start - doubt_s, self.posix_start + duration_s + doubt_s

    def seconds(self, moment: dt.datetime) -> float:
        """Time that passes from the start to a moment. One with no offset is on the project's clock."""
        assert self.start is not None
        return moment.replace(tzinfo=moment.tzinfo or self.start.tzinfo or dt.UTC).timestamp() - self.posix_start

    def moment(self, seconds: float) -> dt.datetime | None:
        if self.start is None or not abs(seconds) < _FAR_S:
            return None
        utc = dt.datetime(1970, 1, 1, tzinfo=dt.UTC) + dt.timedelta(seconds=self.posix_start + round(seconds))
        return utc.astimezone(self.start.tzinfo) if self.has_offset else utc.replace(tzinfo=None)

    def iso(self, seconds: float) -> str | None:
        moment = self.moment(seconds)
        return moment.isoformat(timespec="seconds") if moment else None

    def words(self, seconds: float) -> str:
        """A time for a message: 14:05, with the date if that is not the start's. Without a start, the seconds."""
        moment = self.moment(seconds)
        if moment is None or self.start is None:
            return f"{seconds:.0f} s"
        time = f"{moment:%H:%M:%S}".removesuffix(":00")
        return time if moment.date() == self.start.date() else f"{time} on {moment:%Y-%m-%d}"

    def span_words(self, from_s: float, until_s: float) -> str:
        """A span for a message: from 14:05 until 16:00. An end that is open is left out."""
        ends = (("from", from_s), ("until", until_s))
        return " ".join(f"{word} {self.words(seconds)}" for word, seconds in ends if abs(seconds) < _FAR_S)

    def hours(self, seconds: float) -> str:
        """A time for a timetable: the time of day, or the time since a start that has none.

        Hours run on past midnight.
        """
        moment = self.moment(seconds)
        if moment is None or self.start is None:
            hour, minute = divmod(int(seconds // 60), 60)
        else:
            hour, minute = 24 * (moment.date() - self.start.date()).days + moment.hour, moment.minute
        return f"{hour:02d}:{minute:02d}"
