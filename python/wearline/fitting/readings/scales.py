"""Readings that are plainly on another scale than their stress law expects."""

from __future__ import annotations

import re
from collections.abc import Hashable, Mapping

import numpy as np

from ...checks import Floats
from ...errors import DataWarning, warn
from ...stress import Arrhenius, StressLaw, Term

_SAMPLE = 20_000
_NAMED_SCALE = re.compile(r"(?:[_ (\[°]|deg)(f|k|fahrenheit|kelvin)[)\]]?$", re.IGNORECASE)
_HARDWARE = re.compile("oil|winding|bearing|junction|cpu|gpu|core|oven|chamber|motor|hot.?spot")
_HUMIDITY = re.compile(r"hum|(?<![a-z])rh(?![a-z])")
_NAMES = {"C": "°C", "F": "°F", "K": "kelvins"}
# The air on Earth, in kelvins, and a little more.
_COLDEST, _HOTTEST = 200.0, 335.0


def warn_of_scales(law: StressLaw, readings: Mapping[Hashable, Floats]) -> None:
    """Warn of each term whose readings and reference do not look to be on the term's scale."""
    for term in law.terms:
        values = readings[term.column]
        values = values[~np.isnan(values)]
        if not values.size:
            continue
        # An odd stride keeps step with no daily cycle of readings.
        sample = values[:: values.size // _SAMPLE // 6 * 6 + 1]
        levels = np.quantile(sample, [0.01, 0.5, 0.75, 0.99]).tolist()
        doubt = _degrees(term, *levels) if isinstance(term, Arrhenius) else _share(term, levels[-1])
        if doubt:
            warn(
                f"{term.column!r} runs from {levels[0]:.4g} to {levels[-1]:.4g}{doubt}", DataWarning
            )


def _degrees(term: Arrhenius, low: float, middle: float, upper: float, high: float) -> str | None:
    scale, reference, name = term.scale, term.reference, str(term.column).lower()
    is_ambient = _COLDEST < term._kelvin(reference) < _HOTTEST - 10
    is_kelvin, named = low > _COLDEST and middle < _HOTTEST, _NAMED_SCALE.search(name)
    taken = f", which is taken as {_NAMES[scale]}"
    if scale == "K":
        if reference < 150 < low:
            return f'{taken}, as is reference={reference:g}; give it in kelvins too, for scale="K"'
        likely = ("F" if upper > 50 else "C") if high < 150 else None
    elif is_kelvin and (high < _HOTTEST or term._kelvin(reference) < _HOTTEST + 100):
        # An oven at 280 °C has a reference near it. So has weather in kelvins, which varies more.
        likely = "K" if reference < 150 or (reference > 272 and high - low > 15) else None
    elif 270 < reference < 400 and high < 130:
        return f"{taken}, but reference={reference:g} looks like kelvins; give it in that scale too"
    elif scale == "F":
        likely = "C" if high < 45 and reference > 55 else None
    else:
        # Air is hardly ever above 57 °C, though a machine may well be.
        is_air = upper > 50 and high > 58 and high - low > 15 and not _HARDWARE.search(name)
        likely = "F" if is_air and high < 135 and (is_ambient or reference in (68, 77)) else None
        if is_air and is_ambient and high >= 135 and low < 100:
            return (
                f"{taken}, far above reference={reference:g}; if it is in tenths, divide it by 10"
            )
    if likely is None and named and named[1][0].upper() != scale and scale == "C" and high > 45:
        likely = named[1][0].upper()
    if likely is None:
        return None
    return (
        f'{taken} but looks like {_NAMES[likely]}; if so, give scale="{likely}", with reference '
        "in that scale"
    )


def _share(term: Term, high: float) -> str | None:
    if not _HUMIDITY.search(str(term.column).lower()):
        return None
    if (high <= 1.05 and term.reference >= 10) or (high >= 10 and term.reference < 1):
        return (
            f" and reference is {term.reference:g}, so one looks like a fraction and the other "
            "like a percentage; give both on one scale"
        )
    return None
