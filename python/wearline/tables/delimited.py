"""CSV and its kin. The header is found by the columns asked for, so titles above it do no harm."""

from __future__ import annotations

import contextlib
import csv
import io
import itertools
import statistics
from collections.abc import Hashable
from dataclasses import replace
from typing import IO

from ..errors import InputError
from .delimited_body import LONGEST_LINE, Body, Head
from .filler import Filler
from .headers import given_positions, no_header, positions, trimmed
from .looks import is_time, mostly_times
from .numerals import decimal_mark
from .options import Reading
from .table import HEAD_ROWS, Table, Wanted
from .text import NoTableError, encoding_of

_DELIMITERS = (",", ";", "\t", "|", " ")
_ROWS_SAMPLED = 30


def read_delimited(file: IO[bytes], wanted: Wanted, reading: Reading) -> Table:
    """The wanted columns of a text file, without its filler."""
    try:
        encoding = reading.encoding or encoding_of(
            file, 'give its encoding, as in encoding="cp1251"'
        )
    except NoTableError:
        raise
    except InputError:
        # The code page does not matter if only titles and columns that are not wanted use it.
        with contextlib.suppress(InputError):
            table = _decoded(file, "latin-1", wanted, reading)
            texts = (cells for cells in table.columns.values() if cells.dtype.kind == "O")
            if all(str(cell).isascii() for cells in texts for cell in cells.unique()):
                return table
        raise
    return _decoded(file, encoding, wanted, reading)


def _decoded(file: IO[bytes], encoding: str, wanted: Wanted, reading: Reading) -> Table:
    try:
        text = io.TextIOWrapper(file, encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(f'encoding is {encoding!r}; give a name such as "cp1251"') from None
    try:
        return _from_text(text, wanted, reading)
    except UnicodeError:
        raise NoTableError(f"it is not {encoding} text; give the right encoding") from None
    finally:
        text.detach()


def _from_text(text: IO[str], wanted: Wanted, reading: Reading) -> Table:
    lines = list(itertools.islice(iter(lambda: text.readline(LONGEST_LINE), ""), HEAD_ROWS))
    names = wanted.names()
    head = _headless(lines, reading.columns, names) if reading.columns else _headed(lines, names)
    wanted, head.found = wanted.completed(head.header, head.found)
    filler = Filler(wanted, head.found)
    above = _rows(lines[: head.skipped], head.delimiter) or [head.header]
    units = filler.rows_of_units(above, head.rows)
    head.skipped, head.rows = head.skipped + units, head.rows[units:]
    mark = reading.decimal or decimal_mark({cell.strip() for row in head.rows for cell in row})
    is_padded = any(
        line[:1] == " " or head.delimiter + " " in line for line in lines[head.skipped :]
    )
    decimal = "," if mark == "," and head.delimiter != "," else "."
    table = Body(text, head, filler, decimal, is_padded).read()
    sample = itertools.islice(filter(any, head.rows), _ROWS_SAMPLED)
    place = head.found[wanted.time[0]]
    return replace(
        table,
        header=tuple(head.header),
        # Semicolons are what spreadsheets write where the comma is the decimal mark.
        decimal=mark or (";" if head.delimiter == ";" else None),
        private=not mostly_times(row[place] if place < len(row) else None for row in sample),
    )


def _split(line: str, delimiter: str) -> list[str]:
    try:
        line = line.strip() if delimiter == " " else line.lstrip("\ufeff")
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _rows(lines: list[str], delimiter: str) -> list[list[str]]:
    # Without quotes no row can run on into the next line, so one reader may take them all.
    if delimiter != " " and not any(mark in "".join(lines) for mark in '"\ufeff'):
        with contextlib.suppress(csv.Error):
            return list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True))
    return [_split(line, delimiter) for line in lines]


def _headed(lines: list[str], names: list[Hashable]) -> Head:
    # A title may hold the columns' names among its words.
    is_delimited = any(mark in line for mark in _DELIMITERS[:-1] for line in lines[-1:])
    delimiters = _DELIMITERS[:-1] if is_delimited else _DELIMITERS
    for (number, line), delimiter in itertools.product(enumerate(lines, 1), delimiters):
        if found := positions(header := _split(line, delimiter), names):
            return Head(delimiter, header, found, number, _rows(lines[number:], delimiter))
    marks = [mark for mark in _DELIMITERS[:-1] if any(mark in line for line in lines)]
    # Settings such as "port 80" are no table, whose rows start with their times.
    if not marks and mostly_times(line.split()[0] for line in lines[1:] if line.split()):
        marks = [" "]
    raise no_header((_rows(lines, mark) for mark in {",": 0} | dict.fromkeys(marks)), names)


def _headless(lines: list[str], columns: list[Hashable], names: list[Hashable]) -> Head:
    widths = {}
    # A decimal comma splits a line too, so the comma yields to the others.
    for delimiter in "\t;|, ":
        rows = _rows(lines, delimiter)
        data = [row for row in rows if any(map(is_time, row[: len(columns)]))] or rows or [[]]
        spare = max(len(trimmed(row)) for row in data[:_ROWS_SAMPLED]) <= len(columns)
        width = statistics.mode(map(len, data))
        widths[delimiter] = min(width, len(columns)) if spare else width
    fitting = [mark for mark, width in widths.items() if width == len(columns)]
    splitting = [mark for mark, width in widths.items() if width > 1 and mark != " "]
    delimiter = next(iter([mark for mark in fitting if mark in splitting] + splitting), " ")
    delimiter = "," if len(columns) == 1 and not splitting else delimiter
    found = given_positions(columns, widths[delimiter], names)
    return Head(delimiter, columns, found, 0, _rows(lines, delimiter))
