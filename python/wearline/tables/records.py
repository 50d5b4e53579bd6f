"""From any source and the options of reading to rows with a time, a unit and clean columns.

Logs, inspections and outages all start here.
"""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import checks
from ..checks import Floats
from ..errors import InputError
from ..states import Labels
from .headers import lacking
from .labels import read_labels, rows_where
from .looks import CELL_ERRORS, MISSING
from .numerals import read_numbers
from .sentinels import warn_of_sentinels
from .sources import read_table
from .table import INDEX, Table, Wanted
from .text import heading
from .times import TimeAxis

MAX_TIME_COLUMNS = 6


@dataclass(frozen=True)
class Records:
    """The rows of a table that hold data, in the order of the file."""

    table: Table
    axis: TimeAxis
    times: Floats
    """On the `axis`, and NaN for a row without one."""
    ends: Floats | None
    """Likewise, if the rows have ends."""
    owners: NDArray[np.intp]
    """Each row's place in `units`."""
    units: Labels

    def numbers(self, column: Hashable) -> Floats:
        """A column of readings, NaN where one is missing."""
        reading = self.axis.reading
        missing = reading.missing_in(column)
        values = read_numbers(self.table, column, reading.decimal, missing, measured=True)
        if np.isnan(values).all():
            raise InputError(f"the column {column!r} has no readings; choose another")
        warn_of_sentinels(self.table, column, values)
        return values

    def labels(self, column: Hashable) -> tuple[NDArray[np.intp], Labels]:
        """The place of each row's label, -1 where it is missing, and the labels."""
        missing = [*MISSING, *CELL_ERRORS, *self.axis.reading.missing_in(column)]
        codes, labels = read_labels(self.table, column, missing)
        if not labels:
            raise InputError(f"the column {column!r} has no readings; choose another")
        # A state 99 is common enough, but -9999 is a code among states too.
        if all(isinstance(label, int | float) for label in labels):
            values = np.array([*labels, np.nan], float)
            if (np.abs(values) >= 999).any():
                warn_of_sentinels(self.table, column, values[codes])
        return codes, labels


def read_records(
    source: Any,
    axis: TimeAxis,
    *,
    time: Any,
    end: Any = None,
    by: Hashable = None,
    labels: Sequence[Hashable] = (),
    numbers: Sequence[Hashable] = (),
    others: bool = False,
    ends_are_readings: bool = False,
) -> Records:
    """Read `source` with the options of `axis`. `time` and `end` are a column or a list each.

    With `others`, the table has all the source's columns.

    A list of `missing` values is meant for readings, since 99 may well be a real time.
    """
    reading, times = axis.reading, [INDEX] if time is None else _columns_of(time, "time")
    ends = [] if end is None else _columns_of(end, "end")
    roles = [*times, *labels, *numbers, *([] if by is None else [by])]
    # A start and an end may share their column of dates.
    roles += [name for name in ends if name not in times[:-1]]
    for name in roles:
        if not isinstance(name, Hashable) or name is None:
            raise InputError(f"{checks.brief(name)} is not the name of a column")
        if roles.count(name) > 1:
            raise InputError(f"the column {name!r} is given twice; give each role its own column")
    named = [*labels, *([] if by is None else [by])]
    named += [column for column in reading.where if column not in roles]
    table = read_table(source, Wanted(times, ends, named, numbers, others), reading)
    marked = list(reading.missing) if isinstance(reading.missing, dict) else []
    if not set(map(heading, marked)) <= set(map(heading, table.header)):
        error = lacking([] if table.private else table.header, marked)
        raise InputError(f"missing has a column that the table lacks: {error}")
    if reading.where:
        table = rows_where(table, reading.where)
    owners, units = _units(table, by)
    starts = axis.read(table, times, owners, reading.missing_in(times[0], general=False))
    if np.isnan(starts).all():
        raise InputError("no row has a time; check the name of the column")
    if not ends:
        return Records(table, axis, starts, None, owners, units)
    stops = axis.read(table, ends, owners, reading.missing_in(ends[0], general=ends_are_readings))
    if axis.origin is None:
        # An end that has not come may be written 9999, which is then far past every start.
        is_late = (stops >= 999) & (stops > 2 * np.nanmax(starts))
        warn_of_sentinels(table, ends[0], np.where(is_late, stops, np.nan))
    return Records(table, axis, starts, stops, owners, units)


def _columns_of(given: Any, name: str) -> list[Hashable]:
    columns = given if isinstance(given, list) else [given]
    if not 1 <= len(columns) <= MAX_TIME_COLUMNS:
        raise InputError(
            f"{name} is {checks.brief(given)}; give a column, or up to {MAX_TIME_COLUMNS} with "
            "the largest unit first"
        )
    return columns


def _units(table: Table, by: Hashable) -> tuple[NDArray[np.intp], Labels]:
    if by is None:
        return np.zeros(len(table), np.intp), (None,)
    owners, units = read_labels(table, by, missing=[""])
    table.refuse(owners < 0, f"has no {by!r}; fill it in or remove the row")
    return owners, units
