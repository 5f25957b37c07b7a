"""A column of dates, in whichever one spelling fits all of it."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date

import numpy as np
from numpy.typing import NDArray

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME_OF_DAY = re.compile(r"[ T]+\d{1,2}:\d\d.*$")
_ISO = re.compile(r"[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}")
_COMPACT = re.compile(r"([12][0-9]{3})([01][0-9])([0-3][0-9])")
_PART = re.compile(r"[0-9]+|[a-z]+")
_ORDERS = {"year first": (0, 1, 2), "day first": (2, 1, 0), "month first": (2, 0, 1)}


class DateError(ValueError):
    def __init__(self, index: int, problem: str) -> None:
        super().__init__(problem)
        self.index = index


def parse_dates(texts: Sequence[str]) -> NDArray[np.datetime64]:
    """Dates with four-digit years. A column that reads both day first and month first is refused."""
    if all(map(_ISO.fullmatch, texts)):
        with suppress(ValueError):  # the slow way finds the day that does not exist
            return np.array(texts, dtype="datetime64[D]")
    parts = [_split(_TIME_OF_DAY.sub("", text)) for text in texts]
    readings = [_read(parts, order) for order in _ORDERS.values()]
    whole = [reading for reading in readings if len(reading) == len(texts)]
    if not whole:
        index = max(map(len, readings))
        if not texts[index]:
            raise DateError(index, "the date is missing. Fill it in, or remove the row.")
        raise DateError(index, f'"{texts[index]}" is not a date with a four-digit year, spelled like the others.')
    for index, (first, last) in enumerate(zip(whole[0], whole[-1], strict=True)):
        if first != last:
            raise DateError(index, f'"{texts[index]}" may have the day or the month first.')
    return np.datetime64("0001-01-01") + (np.array(whole[0]) - 1).astype("timedelta64[D]")


def date_labels(texts: Iterable[str]) -> dict[str, str]:
    """Each text as an ISO date if it can be only one day. Others, such as Jul-74 or 01/02/2024, only lose a time."""
    distinct = list(dict.fromkeys(texts))
    labels = {text: _TIME_OF_DAY.sub("", text) for text in distinct}
    dated = [text for text in distinct if len(_split(labels[text])) == 3]
    try:
        return labels | dict(zip(dated, map(str, parse_dates(dated)), strict=True))
    except DateError:
        for text in dated:
            with suppress(DateError):
                labels[text] = str(parse_dates([text])[0])
        return labels


def _split(text: str) -> list[str]:
    compact = _COMPACT.fullmatch(text)
    return list(compact.groups()) if compact else _PART.findall(text.lower())


def _read(parts: list[list[str]], order: tuple[int, int, int]) -> list[int]:
    """Ordinals of the dates, up to the first that does not fit this order."""
    ordinals = []
    for fields in parts:
        if len(fields) != 3:
            break
        year, month, day = fields[order[0]], fields[order[1]], fields[order[2]]
        if len(year) != 4:
            break
        try:
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            ordinals.append(date(int(year), number, int(day)).toordinal())
        except (ValueError, OverflowError):
            break
    return ordinals
