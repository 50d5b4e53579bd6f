"""Charts as the numbers that the template draws. Places are percentages of the plot's sides."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Floats
from ..decisions.fleet.calendar import Calendar, round_step

_MOST_TICKS = 5


@dataclass
class Axis:
    first: float
    last: float
    title: str
    ticks: list[tuple[float, str]]

    @classmethod
    def of(
        cls, first: float, last: float, title: str, form: str = ",.6g", least: float = 0
    ) -> Axis:
        """An axis between round numbers, whose ticks are no closer than `least`."""
        step = max(round_step((last - first) or abs(last) or 1.0, _MOST_TICKS), least)
        low = math.floor(first / step + 1e-9)
        values = step * np.arange(low, max(math.ceil(last / step - 1e-9), low + 1) + 1)
        form = ",.0f" if form == ",.6g" and 1 <= step < 1e9 else form
        return cls(values[0], values[-1], title, [(v, format(v, form)) for v in values.tolist()])

    @classmethod
    def of_chances(cls, last: float, title: str) -> Axis:
        axis = cls.of(0.0, min(last, 1.0), title)
        axis.ticks = [(value, f"{100 * value:.3g}%") for value, _ in axis.ticks]
        return axis

    @classmethod
    def of_times(cls, first: float, last: float, calendar: Calendar) -> Axis:
        """Ticks at the starts of years or months, if the calendar has a few of them in the span."""
        ends, today, days = (
            [calendar.date(first), calendar.date(last)],
            calendar.today,
            calendar.days,
        )
        if today and days and None not in ends and (last - first) * days > 90:
            low, high = np.array(ends, "M8[M]").astype(int)
            span = high - low
            steps = (
                size for size in (1, 2, 3, 6, 12) if span <= size * (_MOST_TICKS + 2 * (size == 12))
            )
            step = next(steps, 12 * max(round(round_step(span / 12, _MOST_TICKS)), 1))
            # Months count from 1970, and round years from 0.
            months = np.arange(low, high + 1)
            starts = months[(months + 1970 * 12) % step == 0].astype("M8[M]").astype("M8[s]")
            times = (
                (starts - np.datetime64(today.replace(tzinfo=None))) / np.timedelta64(1, "D") / days
            )
            labels = [
                f"{start:%Y}" if step >= 12 else f"{start:%b %Y}" for start in starts.tolist()
            ]
            ticks = [tick for tick in zip(times.tolist(), labels, strict=True) if tick[0] >= first]
            return cls(first, last, "date", ticks)
        return cls.of(first, last, calendar.unit or "time")

    def places(self, values: ArrayLike) -> Floats:
        shares = (np.asarray(values, float) - self.first) / (self.last - self.first)
        return np.round(100 * np.clip(shares, 0.0, 1.0), 2)

    def labels(self) -> list[tuple[float, str]]:
        return [(float(self.places(value)), label) for value, label in self.ticks]


@dataclass
class Chart:
    """`description` stands in for the picture, for those who cannot see it."""

    x: Axis
    y: Axis
    description: str
    shapes: list[tuple[str, str]] = field(default_factory=list)
    """The style and the SVG path of each."""
    points: list[tuple[float, float, str]] = field(default_factory=list)

    def line(self, x: Floats, y: Floats) -> None:
        self.shapes.append(("line", self._path(x, y)))

    def strokes(self, x: Floats, low: Floats, high: Floats, style: str) -> None:
        """Upright lines, which are dots where they have no length."""
        ends = zip(
            self.x.places(x), 100 - self.y.places(low), 100 - self.y.places(high), strict=True
        )
        self.shapes.append((style, "".join("M{:g},{:.4g}V{:.4g}".format(*end) for end in ends)))

    def bars(self, middles: Iterable[float], heights: Iterable[float], width: float) -> None:
        sides, tops = np.array([-0.5, -0.5, 0.5, 0.5]) * width, np.array([0, 1, 1, 0])
        paths = (
            self._path(x + sides, y * tops) + "Z" for x, y in zip(middles, heights, strict=True)
        )
        self.shapes.append(("bar", "".join(paths)))

    def point(self, x: float, y: float, label: str) -> None:
        self.points.append(
            (float(self.x.places(x)), round(100 - float(self.y.places(y)), 2), label)
        )

    def _path(self, x: Floats, y: Floats) -> str:
        pairs = zip(self.x.places(x), 100 - self.y.places(y), strict=True)
        return "M" + " ".join(dict.fromkeys(f"{across:g},{down:.4g}" for across, down in pairs))
