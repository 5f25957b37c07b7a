"""Capture histories that cannot all be true. They are listed, and kept."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from instream_gen.fit.growth.captures import Captures
from instream_gen.fit.reading.labels import spelling_warnings
from instream_gen.fit.wording import some_of
from instream_gen.plurals import counted
from instream_gen.tables.header import squeeze
from instream_gen.tables.table import MISSING

_LIFELONG = ("population", "pop", "species", "sex", "cohort", "replicate")
_ROUNDED_BY_A_SPREADSHEET = re.compile(r"[0-9][.,][0-9]+E\+[0-9]+", re.IGNORECASE)
_MOST_LISTED = 10


def oddity_table(lines: Iterable[int], tags: Iterable[str], problem: str, details: Iterable[str]) -> pd.DataFrame:
    columns = {"line": np.fromiter(lines, np.int64), "tag": list(tags), "problem": problem, "detail": list(details)}
    return pd.DataFrame(columns).astype({"tag": object, "problem": object, "detail": object})


def with_oddities(captures: Captures, dated: NDArray[np.bool_]) -> Captures:
    """`dated` marks the captures of fish whose rows are in order of date. The others are in order of age."""
    ages, lengths, dates = (captures.rows[name].to_numpy() for name in ("age", "length_mm", "date"))
    later = np.flatnonzero(np.diff(captures.fish) == 0) + 1
    has_date = np.array([text.lower() not in MISSING for text in dates[later]], bool)
    same_day = has_date & (dates[later] == dates[later - 1])
    same_age = ages[later] == ages[later - 1]

    ordered = later[~same_day & (dated[later] | ~same_age)]
    shrunk = ordered[lengths[ordered] < lengths[ordered - 1]]
    shrunk = shrunk[np.argsort(lengths[shrunk] - lengths[shrunk - 1], kind="stable")]
    captures = _listing(captures, shrunk, "shrank", [f"{lengths[i - 1]:g} to {lengths[i]:g} mm" for i in shrunk])
    younger = later[ages[later] < ages[later - 1]]
    captures = _listing(captures, younger, "got younger", [f"age {ages[i - 1]:.3g} to {ages[i]:.3g}" for i in younger])
    twice = later[same_day]
    captures = _listing(captures, twice, "had repeated captures on one day", list(dates[twice]))
    twice = later[~has_date & same_age]
    captures = _listing(captures, twice, "had repeated captures at one age", [f"age {ages[i]:g}" for i in twice])
    for position, header in enumerate(captures.table.header.fields):
        if squeeze(header) in _LIFELONG:
            captures = with_changes(captures, position)
    return captures.noting(*_tag_warnings(captures))


def with_changes(captures: Captures, position: int) -> Captures:
    """Lists the fish whose value in this column changes, unless that is done already."""
    problem = f"changed {captures.table.header.fields[position]}"
    if (captures.oddities["problem"] == problem).any():
        return captures
    texts = np.array(captures.table.columns[position], object)
    known = np.flatnonzero([text.lower() not in MISSING for text in texts])
    changed = (np.diff(captures.fish[known]) == 0) & (texts[known[1:]] != texts[known[:-1]])
    before, after = known[:-1][changed], known[1:][changed]
    details = [f"{old} to {new}" for old, new in zip(texts[before], texts[after], strict=True)]
    remedy = " As a predictor, the first value holds. If one tag serves two fish, join columns: --column tag=A+B."
    return _listing(captures, after, problem, details, remedy)


def _listing(
    captures: Captures, rows: NDArray[np.intp], problem: str, details: list[str], remedy: str = ""
) -> Captures:
    if not len(rows):
        return captures
    found = captures.rows.iloc[rows]
    table = oddity_table(found["line"], found["tag"], problem, details)
    word = captures.table.sheet.row_word
    cases = (f"tag {row.tag} ({row.detail}, {word} {row.line})" for row in table.itertuples())
    count = counted(found["fish"].nunique(), "fish", "fish")
    return captures.noting(
        f"{count} {problem}: {some_of(cases, _MOST_LISTED, '; ')}. All are kept.{remedy}", listing=table
    )


def _tag_warnings(captures: Captures) -> Iterator[str]:
    tags = [tag for tag in captures.tags if tag]
    if rounded := list(filter(_ROUNDED_BY_A_SPREADSHEET.fullmatch, tags)):
        yield (
            f"Tags such as {rounded[0]} look rounded by a spreadsheet, which merges different fish. "
            "Export the tags again, as text."
        )
    yield from spelling_warnings(captures.table, "tag", tags)
