"""Tables in xlsx workbooks, through openpyxl."""

from __future__ import annotations

import contextlib
import itertools
import statistics
import warnings
from collections.abc import Hashable
from typing import IO, Any, NamedTuple

from .. import checks
from ..errors import InputError
from ..extras import require
from .filler import Filler
from .headers import given_positions, no_header, positions, trimmed
from .looks import mostly_times
from .options import Reading
from .table import HEAD_ROWS, Table, Wanted
from .text import NoTableError, key

MAX_ROWS = 1_048_576
"""The most that a sheet of Excel has."""
MAX_BYTES = 2_000_000_000
"""Unpacked. A full sheet of 40 columns has less, and takes several minutes."""


class _Head(NamedTuple):
    """A sheet that has the columns, and its first rows."""

    page: Any
    found: dict[Hashable, int]
    above: list[Any]
    """The header and the rows over it."""
    below: list[Any]


def read_workbook(file: IO[bytes], unpacked: int, wanted: Wanted, reading: Reading) -> Table:
    """The wanted columns of the one sheet that has them, without its filler."""
    checks.within_limit(unpacked, MAX_BYTES, "its unpacked size in bytes", "save it as CSV")
    openpyxl = require("openpyxl", "xlsx")
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which are not read.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            with contextlib.closing(book):
                return _body(_head(book, wanted.names(), reading), wanted, reading)
    except (InputError, MemoryError):
        raise
    except Exception as cause:  # A damaged workbook fails in the zip, the XML or the schema.
        raise NoTableError(f"it is not an xlsx workbook that can be read ({cause})") from None


def _head(book: Any, names: list[Hashable], reading: Reading) -> _Head:
    sheet, heads, matches = reading.sheet, {}, []
    for page in book.worksheets:
        if sheet is None or key(sheet) == key(page.title):
            page.reset_dimensions()  # Some programs record a wrong size.
            heads[page] = list(itertools.islice(page.iter_rows(values_only=True), HEAD_ROWS))
    if not heads:
        raise InputError(
            f"no sheet is named {sheet!r}; {checks.suggestion(sheet, book.sheetnames)}"
        )
    for page, rows in heads.items():
        if reading.columns:
            filled = [row for row in map(trimmed, rows) if row]
            if any(map(mostly_times, itertools.zip_longest(*filled))):
                width = statistics.mode(map(len, filled))
                found = given_positions(reading.columns, width, names)
                matches.append(_Head(page, found, [], rows))
            continue
        for number, row in enumerate(rows, 1):
            if places := positions(row, names):
                matches.append(_Head(page, places, rows[:number], rows[number:]))
                break
    if not matches:
        raise no_header(heads.values(), names)
    if len(matches) > 1:
        titles = [match.page.title for match in matches]
        raise InputError(f"the sheets {titles} all have these columns; choose one with sheet")
    return matches[0]


def _body(head: _Head, wanted: Wanted, reading: Reading) -> Table:
    import pandas as pd

    header = reading.columns or head.above[-1]
    wanted, found = wanted.completed(header, head.found)
    head = head._replace(found=found)
    # The table need not start in the sheet's first column.
    margin = next(place for place, name in enumerate(header) if name is not None)
    filler = Filler(wanted, {name: place - margin for name, place in head.found.items()})
    above, below = ([row[margin:] for row in rows] for rows in (head.above, head.below))
    first = len(above) + filler.rows_of_units(above or [header], below) + 1
    cells: dict[int, list[Any]] = {place: [] for place in (margin, *head.found.values())}
    rows = head.page.iter_rows(min_row=first, max_col=max(cells) + 1, values_only=True)
    for number, row in enumerate(rows, first):
        checks.within_limit(number, MAX_ROWS, "the number of its rows", "save it as CSV")
        for place, column in cells.items():
            column.append(row[place])
    index = range(first, first + len(cells[margin]))
    series = {place: pd.Series(column, index, object) for place, column in cells.items()}
    table = Table({name: series[place] for name, place in head.found.items()}, tuple(header))
    table = filler.removed_from(table, series[margin])
    table.columns.update({name: column.infer_objects() for name, column in table.columns.items()})
    return table
