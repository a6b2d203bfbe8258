"""The ends of spans as people write them: dates, times, or a weekday and a time."""

import re
from datetime import UTC, datetime, timedelta

from packing_dist.formats.tables.heading import is_number

NUMBER = "a number"
_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_CLOCK = re.compile(
    r"(?:(?P<day>[a-z]{2,9})\.?,? +)?(?P<hours>\d{1,3})"
    r"(?::(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?)? *(?:(?P<half>[ap])\.?m\.?)?"
)
#: Only the orders that no country reads otherwise: the year first, or the day first between points.
_DATE = re.compile(r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4}))(?:,?[ t]+(.+))?")
_TICK = timedelta(microseconds=1)


def moment(cell: str) -> tuple[str, int] | None:
    """What kind of end a cell is, in words, and its microseconds. A `NUMBER` is left to be read as one."""
    text = " ".join(cell.lower().split())
    if date := _DATE.fullmatch(text):
        return _dated(date)
    if is_number(text):
        return NUMBER, 0
    return _clock(text)


def _clock(text: str) -> tuple[str, int] | None:
    found = _CLOCK.fullmatch(text)
    if not found or not (found["minutes"] or found["half"]):
        return None
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (found["half"] == "p")
    time = timedelta(hours=hours, minutes=int(found["minutes"] or 0), seconds=float(found["seconds"] or 0))
    if not found["day"]:
        return "a time", time // _TICK
    days = [at for at, day in enumerate(_DAYS) if day.startswith(found["day"])]
    return ("a weekday and a time", (timedelta(days[0]) + time) // _TICK) if days else None


def _dated(date: re.Match[str]) -> tuple[str, int] | None:
    year, month, day = map(int, date.group(1, 2, 3) if date[1] else date.group(6, 5, 4))
    try:
        midnight, time = datetime(year, month, day), _clock(date[7] or "0:00")
        if time is not None and time[0] == "a time":
            return "a date", (midnight - datetime.min) // _TICK + time[1]
        instant = datetime.fromisoformat(f"{midnight.date()} {date[7].upper()}")
    except ValueError:
        return None
    if instant.tzinfo is None:
        return "a date", (instant - datetime.min) // _TICK
    return "a date with a time zone", (instant - datetime.min.replace(tzinfo=UTC)) // _TICK
