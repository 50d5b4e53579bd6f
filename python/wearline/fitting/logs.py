"""`read_log`: the history of an environment from a table."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..environments.log import CENSORED, EnvironmentLog, Gap, Stays
from ..errors import InputError
from ..states import MAX_STATES, Labels
from ..tables.options import Reading
from ..tables.records import read_records
from ..tables.table import naming
from ..tables.times import TimeAxis
from .bins import binned, checked_bins, combined
from .row_spans import Timing, row_spans
from .spans import stays_and_gaps


def read_log(
    source: Any,
    *,
    time: Hashable | list[Hashable] = None,
    state: Hashable = None,
    bins: Mapping[Any, ArrayLike] | None = None,
    by: Hashable = None,
    time_unit: str | None = "days",
    labels: Mapping[Any, Sequence[str]] | None = None,
    end: Hashable | list[Hashable] = None,
    kind: str | None = None,
    stamp: str = "start",
    until: Any = None,
    max_gap: float | None = None,
    duplicates: str | None = None,
    missing: Iterable[Any] = (),
    where: Mapping[Any, Any] | None = None,
    columns: Sequence[Hashable] | None = None,
    epoch: str | None = None,
    dayfirst: bool | None = None,
    yearfirst: bool | None = None,
    timezone: Any = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> EnvironmentLog:
    """Read a log from a file, a pandas or polars frame, or a list of those.

    A file is CSV, TSV, xlsx or Parquet, or EPW, TMY3, NSRDB or PVGIS weather, plain or packed with
    gzip or zip.

    - `time`: the column of numbers or dates, or a list of 2 to 6 with the largest unit first. Leave
      it out for a frame's index, and for a weather file, whose columns then have pvlib's names.
    - `state`: the column of labels. `bins` is `{column: edges}`, and cuts readings into states;
      `labels` is `{column: names}` for its bins. `by` is the column of units.
    - `time_unit`: what dates are counted in, or what numeric times are in.
    - `end`: the column where each row's interval ends. Without it, the rows are "samples" or
      "events" (changes only), which is worked out unless `kind` says so.
    - `stamp`: "end" if a row describes the time before it.
    - `until`: when observation ended, if not with the last row.
    - `max_gap`: the longest wait for a row that is not a gap.
    - `duplicates`: which row to keep, "first" or "last", of two states at one instant.
    - `missing`: more values that mean no reading, such as `[-999]`, or `{column: values}`.
    - `where`: the rows to keep, as `{column: value or list}`.
    - `columns`: the names of all columns, for a file with no header.
    - `epoch`: "unix" or "excel", for numbers that are dates.
    - `dayfirst`, `yearfirst`, `timezone`, `decimal`, `encoding`, `sheet`: for files that leave
      these open.
    """
    axis, cuts = TimeAxis(time_unit, Reading.among(locals())), checked_bins(bins, labels)
    if state is None and not cuts:
        raise InputError("give state, the column of labels, or bins, to cut readings into states")
    timing = Timing(kind, stamp, until, max_gap, duplicates, has_ends=end is not None)
    named = [] if state is None else [state]
    with naming(source):
        records = read_records(
            source, axis, time=time, end=end, by=by, labels=named, numbers=[*cuts]
        )
        parts = [records.labels(column) for column in named]
        parts += [binned(column, records.numbers(column), *cut) for column, cut in cuts.items()]
        codes, states = combined(parts)
        what, cure = "the number of states", "cut readings into states with bins"
        checks.within_limit(len(states), MAX_STATES, what, cure)
        rows, ends, step = row_spans(records, codes, states, timing)
    stays, found = stays_and_gaps(rows, ends)
    units, reasons = records.units, ("no rows", "missing reading")
    gaps = tuple(
        Gap(units[unit], start, stop, reasons[blank]) for unit, start, stop, blank in found
    )
    states, stays = visited(states, stays)
    return EnvironmentLog(
        states, stays, units, gaps, time_unit, axis.origin, step, axis.mixed_offsets
    )


def visited(states: Labels, stays: Stays) -> tuple[Labels, Stays]:
    """Without the states that hold no time: empty bins, and a closing row such as "end"."""
    used = np.bincount(stays.state, minlength=len(states)) > 0
    if used.all():
        return states, stays
    lookup = np.r_[np.where(used, used.cumsum() - 1, CENSORED), CENSORED]
    stays = stays._replace(state=lookup[stays.state], next_state=lookup[stays.next_state])
    return tuple(label for label, kept in zip(states, used, strict=True) if kept), stays
