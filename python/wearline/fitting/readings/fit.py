"""`WearModel.fit`: from raw readings and a rate law to a calibrated model."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np

from ... import checks
from ...checks import Floats
from ...errors import InputError
from ...stress import StressLaw
from ...tables.options import Reading
from ...tables.records import Records
from ...tables.table import naming
from ...tables.times import TimeAxis
from ...wear.factors import factor_of
from ..logs import read_log
from ..row_spans import Timing, row_spans
from . import factors
from .cycles import stepped
from .doubts import warn_of_record, warn_of_strays
from .history import Spans, clock_of
from .model import FittedModel
from .row_rates import Columns, read_rates
from .site import Basis, Site

_OF_STATES = ("state", "bins", "labels")
_OF_THE_LOG = {
    name: parameter.default
    for name, parameter in inspect.signature(read_log).parameters.items()
    if name not in ("source", "time", *_OF_STATES)
}
_OF_THE_MODEL = ("shocks", "growth", "scatter", "noise", "baseline", "falling")
READING_OPTIONS = ("time", *_OF_THE_LOG)

_FEWEST_ROWS = 3
_MOST_SETTINGS = 50
_MOST_ROWS = 30_000


def fit_readings(
    source: Any,
    *,
    rate: Any,
    time: Any = None,
    seasons: Any = "auto",
    uncertainty: Any = None,
    **options: Any,
) -> FittedModel:
    """See `WearModel.fit`."""
    parts = {name: options.pop(name) for name in _OF_THE_MODEL if name in options}
    given, own = _OF_THE_LOG | _checked(options), factor_of(uncertainty, "uncertainty")
    axis = TimeAxis(given["time_unit"], Reading.among(given))
    names = ("kind", "stamp", "until", "max_gap", "duplicates")
    timing = Timing(**{name: given[name] for name in names}, has_ends=given["end"] is not None)
    with naming(source):
        records, rates, readings = read_rates(
            source, rate, axis, time=time, end=given["end"], by=given["by"]
        )
        spans = _spans(records, rates, timing)
        spacing = float(np.median(spans.length[:: spans.length.size // 5000 * 2 + 1]))
        site = Site.fit(*stepped(clock_of(records), spans, spacing, seasons))
    warn_of_strays(records, spans)
    warn_of_record(site.history, site.durations, site.chain, site.calibration)
    uncertain, slopes = _of_parameters(rate, readings, spans, site)
    uncertain += [] if own is None else [factors.of_law(own)]
    kept = rate if isinstance(rate, StressLaw | str | int | tuple) else None
    basis = Basis.of(site, kept, slopes, spacing)
    factor = factors.product([site.years, *uncertain]) if uncertain else basis.years
    return FittedModel(basis, **site.parts(), uncertainty=factor, **parts)


def _checked(options: dict[str, Any]) -> dict[str, Any]:
    for name, value in options.items():
        if name in _OF_STATES:
            if value is not None:
                raise InputError(f"the fit chooses its own states from rate; leave {name} out")
        elif name not in _OF_THE_LOG:
            known = [*READING_OPTIONS, "seasons", "uncertainty", *_OF_THE_MODEL]
            raise InputError(f"{name} is no option of fit; {checks.suggestion(name, known)}")
    return options


def _spans(records: Records, rates: Floats, timing: Timing) -> Spans:
    import pandas as pd

    # Rows need telling apart only where they may clash, or where each may mark a change.
    few = rates[:2000]
    changes = (few[1:] != few[:-1]).all() and np.unique(few).size <= min(
        _MOST_SETTINGS, few.size / 4
    )
    if changes or timing.has_ends or not (np.diff(records.times) > 0).all():
        codes, values = pd.factorize(rates)
    else:
        codes, values = -np.isnan(rates).astype(np.intp), np.zeros(1)
    if not (changes or timing.has_ends or timing.kind):
        timing = Timing(**vars(timing) | {"kind": "samples"})
    rows, ends, _ = row_spans(records, codes, tuple(values.tolist()), timing)
    if not (kept := (rows.state >= 0) & (ends > rows.start)).all():
        rows, ends = rows.take(kept), ends[kept]
    if rows.start.size < _FEWEST_ROWS:
        raise InputError(f"only {rows.start.size} rows have a rate; give a longer record")
    return Spans(rows.unit, rows.start, ends - rows.start, rates[rows.place], rows.place)


def _of_parameters(
    rate: Any, readings: Columns, spans: Spans, site: Site
) -> tuple[list[factors.LogFactor], Floats]:
    history, durations = site.history, site.durations
    parameters = rate.parameters.values() if isinstance(rate, StressLaw) else ()
    if all(isinstance(parameter, float) for parameter in parameters):
        return [], np.zeros((0, 1))
    rows: Any = slice(None)
    wear = spans.rate * spans.length
    if wear.size > _MOST_ROWS:
        # Rows at even intervals of the wear stand for all, each for as much of it.
        sums = wear.cumsum()
        rows = np.searchsorted(sums, (np.arange(_MOST_ROWS) + 0.5) * (sums[-1] / _MOST_ROWS))
        wear = np.ones(_MOST_ROWS)
    middles = spans.start[rows] + spans.length[rows] / 2
    # All units share one calendar, so any unit's step at a time has that time's season.
    order = np.argsort(history.start, kind="stable")
    steps = np.searchsorted(history.start[order], middles, side="right") - 1
    seasons = history.seasons(durations)[order][steps]
    shares = site.chain.means * (1.0 if durations is None else durations)
    own = {column: values[spans.place[rows]] for column, values in readings.items()}
    return factors.of_parameters(rate, own, wear, seasons, shares / shares.sum())
