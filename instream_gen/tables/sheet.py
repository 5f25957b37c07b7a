"""Text to a grid of fields, and fields to numbers."""

import csv
import io
import math
import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from instream_gen.errors import InputError
from instream_gen.tables.text import read_text

NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_DELIMITERS = "\t;|,"  # in order of preference: a comma may be a decimal mark


class Row(NamedTuple):
    line: int
    fields: list[str]


@dataclass(frozen=True)
class Sheet:
    """A file's rows that hold anything, with trimmed fields and no empty ones at the end."""

    path: Path
    rows: list[Row]
    delimiter: str

    def error(self, line: int, column: str, problem: str) -> InputError:
        return InputError(f'{self.path}, line {line}, column "{column}": {problem}')

    def number(self, text: str, line: int, column: str) -> float:
        if not text:
            raise self.error(line, column, "the value is missing. Fill it in.")
        plain = text.replace("−", "-")
        if not NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain.replace(",", "."))):
            raise self.error(line, column, f'"{text}" is not a plain number. Write digits only, such as 1234.5.')
        mark = "," if "," in plain else "."
        if mark in plain and mark != self._decimal_mark:
            raise self.error(
                line,
                column,
                f'in "{text}", "{mark}" may mark decimals or thousands. '
                "Use one decimal mark in the whole file, and no thousands separator.",
            )
        return value

    @cached_property
    def _decimal_mark(self) -> str:
        """The mark of the first number that can be read only one way."""
        for row in self.rows:
            for text in row.fields:
                if NUMBER.fullmatch(text) and not _MAYBE_THOUSANDS.fullmatch(text):
                    for mark in ".,":
                        if mark in text:
                            return mark
        return "," if self.delimiter == ";" else "."


def read_sheet(path: Path) -> Sheet:
    text = read_text(path)
    if declared := re.match(r'"?sep=(.)"?[^\n]*', text, flags=re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        delimiter = _find_delimiter(text)
    if delimiter == " ":
        text = re.sub(r"(?m)^[ \t]+", "", text).replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows = []
    try:
        for raw in reader:
            fields = [field.strip() for field in raw]
            while fields and not fields[-1]:
                fields.pop()
            if fields:
                rows.append(Row(reader.line_num, fields))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for a quote left open.") from None
    if not rows:
        raise InputError(f"{path} is empty. Name a file that holds the table.")
    return Sheet(path, rows, delimiter)


def _find_delimiter(text: str) -> str:
    """The first separator that half of the lines hold equally often; else spaces."""
    lines = [line for line in text[:200_000].split("\n") if line.strip()][:200]
    for delimiter in _DELIMITERS:
        counts = Counter(line.count(delimiter) for line in lines if delimiter in line)
        if counts and 2 * counts.most_common(1)[0][1] >= len(lines):
            return delimiter
    return " "
