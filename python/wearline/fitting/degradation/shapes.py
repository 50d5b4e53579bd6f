"""The shapes of growth that a fit chooses from, each for many values of its parameters at once.

Wear is in units of a typical unit's gain, and the dose is scaled to gain 1 over `span`, which is
such a unit's path. So the parameters of a shape hardly trade against the pace.
"""

from __future__ import annotations

import numpy as np

from ...checks import Floats
from ...wear.growth import Growth, ParisLaw, PowerGrowth, TabulatedGrowth, scale_of

_TINY = 1e-9


class Shape:
    """Steady wear, and the base of the other shapes."""

    name = "linear"
    positive = False
    """Whether it holds only where the wear is above 0."""
    least = -np.inf
    """The lower bound of each parameter."""

    def __init__(self, span: tuple[float, float]) -> None:
        self.span, self.start = span, np.zeros(0)

    def curves(self, values: Floats, wear: Floats) -> tuple[Floats, Floats]:
        """The dose at each wear, and the slope of the wear in it, for each row of `values`."""
        with np.errstate(all="ignore"):
            dose, slope = self._unscaled(values, np.concatenate([wear, self.span]))
            whole = dose[:, -1:] - dose[:, -2:-1]
            return dose[:, :-2] / whole, slope[:, :-2] * whole

    def like(self, other: Shape, values: Floats) -> Floats:
        """Parameters that make this shape resemble another, which has these `values`."""
        return self.start

    def growth(self, values: Floats, unit: float, zero: float) -> Growth | None:
        """The law for a model whose wear is `unit` times this one's excess over `zero`."""
        return None

    def _unscaled(self, values: Floats, wear: Floats) -> tuple[Floats, Floats]:
        return wear[None], np.ones((1, wear.size))


class Power(Shape):
    """The dose is a power of the wear since the start."""

    name, positive, least = "power", True, 0.05

    def __init__(self, span: tuple[float, float]) -> None:
        self.span, self.start = span, np.ones(1)

    def growth(self, values: Floats, unit: float, zero: float) -> Growth:
        return PowerGrowth(1 / values[0])

    def _unscaled(self, values: Floats, wear: Floats) -> tuple[Floats, Floats]:
        return wear**values, np.maximum(wear, _TINY) ** (1 - values) / values


class Paris(Power):
    """g is a power of the reading, which starts above 0. The parameter is 1 less that power."""

    name, least = "paris", -np.inf

    def growth(self, values: Floats, unit: float, zero: float) -> Growth:
        return ParisLaw(2 * (1 - values[0])) if values[0] < 1 else PowerGrowth(1 / values[0])

    def _unscaled(self, values: Floats, wear: Floats) -> tuple[Floats, Floats]:
        logs = np.log(wear / self.span[1])
        return logs * _exprel(values * logs), self.span[1] * np.exp((1 - values) * logs)


class Free(Shape):
    """log g is straight between knots, and flat outside. The parameters are its rises."""

    name = "free"

    def __init__(self, span: tuple[float, float], wear: Floats, size: int) -> None:
        # Knots at quantiles follow the data, and even ones reach a knee that few readings see.
        levels = np.quantile(wear, np.linspace(0, 0.98, size))
        levels[0] = max(levels[0], min(span[0], levels[1]))
        knots = (levels + np.linspace(levels[0], max(levels[-1], span[1]), size)) / 2
        # Without readings inside them, two pieces could make a spike at one that many units share.
        distinct = np.unique(wear)
        while knots.size > 2:
            held = np.searchsorted(distinct, knots[1:]) - np.searchsorted(
                distinct, knots[:-1], "right"
            )
            if held.min() >= distinct.size / (5 * size):
                break
            knots = np.delete(knots, np.clip(held.argmin(), 1, knots.size - 2))
        self.knots, self.span, self.start = knots, span, np.zeros(knots.size - 1)

    def like(self, other: Shape, values: Floats) -> Floats:
        shares = (self.knots - self.span[0]).clip(0.02)
        return np.diff(np.log(other.curves(values[None], other.span[0] + shares)[1][0])).clip(-3, 3)

    def growth(self, values: Floats, unit: float, zero: float) -> Growth:
        slopes = self.curves(values[None], self.knots)[1][0]
        return TabulatedGrowth((self.knots - zero) * unit, slopes / (self.span[1] - self.span[0]))

    def _unscaled(self, values: Floats, wear: Floats) -> tuple[Floats, Floats]:
        widths, none = np.diff(self.knots), np.zeros((len(values), 1))
        factors = np.exp(np.concatenate([none, values.cumsum(axis=1)], axis=1))
        pieces = widths * _exprel(-values) / factors[:, :-1]
        totals = np.concatenate([none, pieces.cumsum(axis=1)], axis=1)
        at = np.maximum(np.searchsorted(self.knots, wear, side="right") - 1, 0)
        into = wear - self.knots[at]
        rises = np.concatenate([values / widths, none], axis=1).take(at, 1) * np.maximum(into, 0.0)
        rises += 1e-300
        more = np.expm1(rises)
        slopes = factors.take(at, 1) * (1 + more)
        return totals.take(at, 1) + more / rises * into / slopes, slopes


class Given(Shape):
    """A growth law with nothing to fit. `unit` is the model's wear for a wear of 1 here."""

    name = "given"

    def __init__(self, span: tuple[float, float], law: Growth | None, unit: float) -> None:
        super().__init__(span)
        self._law, self._unit = law, unit
        self.positive = not (law is None or isinstance(law, TabulatedGrowth))

    def growth(self, values: Floats, unit: float, zero: float) -> Growth | None:
        return self._law

    def _unscaled(self, values: Floats, wear: Floats) -> tuple[Floats, Floats]:
        dose, slope = doses(self._law, wear * self._unit)
        return dose[None], slope[None] / self._unit


def doses(growth: Growth | None, wear: Floats) -> tuple[Floats, Floats]:
    """The dose at each wear, from the least of them, and g there."""
    if growth is None:
        return wear - wear.min(), np.ones(wear.size)
    scale = scale_of(growth)
    away = np.where(wear == 0, _TINY * np.abs(wear).max() or _TINY, wear)
    return scale.distance(float(wear.min()), wear), scale.factor(away)


def _exprel(x: Floats) -> Floats:
    x = np.where(x == 0, 1e-300, x)
    return np.expm1(x) / x
