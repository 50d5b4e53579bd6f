"""The sections on what the answer rests on: the backtest, the data and the assumptions."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..decisions.fleet.calendar import Calendar
from ..distributions.base import Distribution
from ..environments.log import EnvironmentLog
from ..environments.seasonal import SeasonalEnvironment
from ..environments.semi_markov import SemiMarkovEnvironment
from ..errors import InputError
from ..model_file.document import ModelFile
from ..model_file.outlook import Outlook
from ..studies.backtesting import backtest
from ..wear.model import WearModel
from . import words
from .charts import Axis, Chart
from .section import Section, Table

_LEVELS = np.array([0.5, 0.8, 0.9])
_COSTS = {
    "planned": "a planned replacement",
    "failure": "a failure",
    "inspection": "an inspection",
    "downtime": "each unit of time out of service",
}
_MOST_DRAWN, _MOST_LISTED = 120, 40


def replays(file: ModelFile, log: EnvironmentLog) -> Section:
    """The backtest: out of sample if the log is long enough. It may raise an `InputError`."""
    arguments = file.wear_model(), log, file.required_threshold()
    section = Section("backtest", "Would it have been right in the past?")
    try:
        result = backtest(*arguments, wear=file.wear, refit=True, progress=False)
    except InputError as cause:
        result = backtest(*arguments, wear=file.wear, progress=False)
        section.notes = [f"A test out of sample was not possible: {str(cause).partition(';')[0]}."]
    section.paragraphs = [
        f"A unit was followed through the record from each of {result.lives.size:,} starts, "
        "and each of these replays was set beside its forecast.",
        " ".join(result.verdict.splitlines()).replace("; refit=True is the honest test", ""),
    ]
    if result.too_sure:
        section.doubts = [
            f"In the backtest, only {result.coverage():.0%} of the lives fell inside the 90% "
            "interval. Allow for more spread than this page shows."
        ]
    drawn = slice(None, None, -(-result.lives.size // _MOST_DRAWN))
    starts, lives, low, high = (
        part[drawn] for part in (result.starts, result.lives, *result.interval())
    )
    calendar, shown = Calendar(log.time_unit, log.origin), np.r_[lives, low, high]
    margin, shown = 0.02 * (np.ptp(starts) or lives[0]), shown[np.isfinite(shown)]
    x = Axis.of_times(starts.min() - margin, starts.max() + margin, calendar)
    x.title = "date of the start" if x.title == "date" else f"start ({x.title})"
    y = Axis.of(shown.min(), shown.max(), f"life ({log.time_unit or 'time units'})")
    section.chart = Chart(x, y, section.paragraphs[1])
    section.chart.strokes(starts, low, high, "band")
    section.chart.strokes(starts, lives, lives, "seen")
    section.caption = (
        "Dots are the lives that the record gives. Bars are the forecasts' 90% intervals."
    )
    rows = [
        [f"{p:.0%}", f"{share:.0%}"]
        for p, share in zip(_LEVELS, result.coverage(_LEVELS), strict=True)
    ]
    section.tables = [Table(["Interval", "Lives inside it"], rows)]
    return section


def data(model: WearModel | None, log: EnvironmentLog) -> Section:
    """The record that the model was fitted to."""
    section, stays = Section("data", "The data"), log.stays
    calendar = Calendar(log.time_unit, log.origin)
    first, last = float(stays.start.min()), float((stays.start + stays.duration).max())
    span = ""
    if log.origin is not None:
        # The last row stands for a whole step, whose end is not part of the record.
        last -= 1e-6 * (last - first)
        span = f", from {words.day(log.date(first))} to {words.day(log.date(last))}"
    units = f" of {len(log.units):,} units or sites" if len(log.units) > 1 else ""
    section.paragraphs = [
        f"The record holds {words.duration(stays.duration.sum(), calendar)}{units}{span}."
    ]
    if gaps := log.gaps:
        total = words.duration(sum(gap.end - gap.start for gap in gaps), calendar)
        longest = max(gaps, key=lambda gap: gap.end - gap.start)
        section.paragraphs[0] += (
            f" It has {len(gaps):,} gap{'s' * (len(gaps) > 1)}, {total} in all, which count in no "
            f"state. The longest runs from {log.when(longest.start)} to {log.when(longest.end)}."
        )
    else:
        section.paragraphs[0] += " It has no gaps."
    if (rate := getattr(model, "rate", None)) is not None:
        law = f"the column {rate!r}" if isinstance(rate, str) else repr(rate)
        section.paragraphs.append(f"The rate of wear at each reading is {law}.")
    return section


def assumptions(
    file: ModelFile, life: Distribution, given: dict[str, Any], found: Outlook | None
) -> Section:
    """What the model takes for granted, and how the figures were computed."""
    section, model = Section("assumptions", "Assumptions"), file.model
    items = section.items
    worn = "is new" if given.get("wear") is None else f"starts at {_amount(given['wear'])}"
    items.append(f"A unit {worn}, and fails when its wear reaches {_amount(file.threshold)}.")
    if isinstance(model, WearModel):
        items += _of_model(model, given.get("state"))
        section.tables = [_rates(model, file.log)] * (len(model.rates) <= _MOST_LISTED)
    if file.costs is not None:
        amounts = ((text, getattr(file.costs, name)) for name, text in _COSTS.items())
        costs = [f"{words.number(amount, 6)} for {text}" for text, amount in amounts if amount]
        hidden = " A failure stays hidden until the next inspection." * file.costs.hidden
        items.append(f"The costs are {', '.join(costs) or 'all 0'}.{hidden}")
    computed = [("The life curve", life)]
    if found is not None:
        computed.append(("The number of failures", found.failures))
        if found.fleet._units.ages.max() > 0:
            items.append(
                "A unit of the fleet that is known only by its age is taken to work today."
            )
    for name, law in computed:
        way = "simulated" if law.method == "monte_carlo" else f"computed (method “{law.method}”)"
        items.append(f"{name} is {way}, to within {words.small(law.error)}.")
    items[-1] += " That says nothing of how well the model fits."
    return section


def _of_model(model: WearModel, state: Any) -> list[str]:
    environment, size = model.environment, len(model.rates)
    way = (
        "after stays of the given laws"
        if isinstance(environment, SemiMarkovEnvironment)
        else "at random"
    )
    if isinstance(environment, SeasonalEnvironment) and (seasons := environment.durations.size) > 1:
        way += f", at rates that follow {seasons} seasons"
    items = [f"The conditions switch between {size} states {way}. They have no trend."]
    items = items if size > 1 else ["The conditions never change."]
    parts = {
        "Today the conditions are “{}”.": state,
        "Readings fall from {} as the unit wears.": model.baseline if model.falling else None,
        "The speed of wear changes with the wear so far: {}.": model.growth
        and _named(model.growth),
        "Shocks add wear at random instants: {!r}.": model.shocks,
        "All wear at the site is multiplied by a factor that is not known, {}.": model.uncertainty
        and _amount(model.uncertainty),
        "Units differ by a factor on their wear, {}.": model.scatter and _amount(model.scatter),
        "Wear comes unevenly, with a variance of {:.3g} times its mean.": model.noise or None,
    }
    return items + [text.format(part) for text, part in parts.items() if part is not None]


def _rates(model: WearModel, log: EnvironmentLog | None) -> Table:
    unit = (model.environment.time_unit or "unit of time").removesuffix("s")
    shares = {} if log is None else dict(zip(log.states, log.time_in_state(), strict=True))
    rows = []
    for state, rates in zip(model.environment.states, model.rates, strict=True):
        ends = dict.fromkeys(words.number(float(end)) for end in (np.min(rates), np.max(rates)))
        share = [words.chance(shares.get(state, 0.0) / sum(shares.values()))] if shares else []
        rows.append([str(state), " to ".join(ends), *share])
    return Table(["State", f"Wear per {unit}", *["Share of the record"] * bool(shares)], rows)


def _amount(level: Any) -> str:
    if not isinstance(level, Distribution):
        return words.number(level, 6)
    low, high = (words.number(float(end)) for end in level.interval(0.9))
    return f"between {low} and {high} nine times in ten"


def _named(growth: Any) -> str:
    return text if len(text := repr(growth)) < 80 else "a tabulated shape"
