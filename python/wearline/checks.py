"""Validation of numbers and arrays. Each error names the argument, the entry and the cure."""

from __future__ import annotations

import datetime
import difflib
import math
import operator
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, LimitError

Floats: TypeAlias = NDArray[np.float64]

MAX_VALUES = 500_000_000
"""The most numbers that one call returns: 4 GB."""

SUM_TOLERANCE = 1e-9
"""How far a row's sum may be from its due, relative to its entries, and count as rounding."""

_FLOAT = np.dtype(np.float64)
_TIMES = (np.timedelta64, np.datetime64, datetime.timedelta, datetime.date)


def floats(value: Any, name: str) -> Floats:
    """`value` as a float64 array of any shape, which may share its memory."""
    try:
        array = np.asarray(value)
        if array.dtype is _FLOAT and array.flags.aligned and array.size <= MAX_VALUES:
            return array
        within_limit(array.size, MAX_VALUES, f"the size of {name}", "work in pieces")
        if array.dtype.kind in "mMO" and (_holds_times(array) or _has_rows_of_times(value)):
            raise InputError(f"{name} must be real numbers, not durations or dates: {brief(value)}")
        if value is not None and array.dtype.kind in "biufO":
            return array.astype(np.float64)
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as cause:
        raise InputError(f"{name} must be real numbers, in rows of equal length: {cause}") from None
    raise InputError(f"{name} must be real numbers, not {brief(value)}")


def _holds_times(array: NDArray[Any]) -> bool:
    """NumPy would turn these into counts of whatever unit they happen to be stored in."""
    if array.dtype.kind != "O":
        return array.dtype.kind in "mM"
    kinds = set(map(type, array.flat))
    return any(issubclass(kind, _TIMES) for kind in kinds) or (
        np.ndarray in kinds and any(_holds_times(a) for a in array.flat if type(a) is np.ndarray)
    )


def _has_rows_of_times(value: Any) -> bool:
    """Beside a row of numbers, a row of nanoseconds has become integers by the time it is seen."""
    return isinstance(value, list | tuple) and any(
        getattr(getattr(row, "dtype", None), "kind", "") in ("m", "M") or _has_rows_of_times(row)
        for row in value
    )


def extremes(array: Floats) -> tuple[float, float]:
    """The least and the greatest entry; NaN if any entry is, or if there is none.

    On a few numbers this takes a fifth of the time of `min` and `max`.
    """
    if not array.size:
        return math.nan, math.nan
    return array.item(array.argmin()), array.item(array.argmax())


def is_complex(value: Any) -> bool:
    """Whether `value` is a complex array. One that is no array at all is left for `floats`."""
    try:
        return bool(np.iscomplexobj(value))
    except ValueError:
        return False


def frozen(array: NDArray[Any]) -> NDArray[Any]:
    """A read-only row-major copy, which later changes to `array` do not reach."""
    copy = array.copy()
    copy.setflags(write=False)
    return copy


def number(value: Any, name: str) -> float:
    """One finite number."""
    if type(value) is int and abs(value) < 1e300:
        return float(value)
    if type(value) is not float:
        array = floats(value, name)
        if array.ndim:
            raise InputError(f"{name} must be one number, not an array of shape {array.shape}")
        value = float(array)
    if not math.isfinite(value):
        raise InputError(f"{name} is {value}; give a finite number")
    return value


def positive(value: Any, name: str) -> float:
    """One finite number above zero."""
    if (result := number(value, name)) <= 0:
        raise InputError(f"{name} is {result:g}; give a number above 0")
    return result


def tolerance(tol: Any) -> float | None:
    """A user's `tol`, where None leaves the choice to the solver."""
    return None if tol is None else positive(tol, "tol")


def non_negative(value: Any, name: str) -> float:
    """One finite number, zero or more."""
    if (result := number(value, name)) < 0:
        raise InputError(f"{name} is {result:g}; give 0 or more")
    return result


def whole_number(value: Any, name: str, *, least: int = 0, most: int | None = None) -> int:
    """An integer in a range. A float such as 1e6 counts."""
    try:
        result = operator.index(value)
    except TypeError:
        if not (real := number(value, name)).is_integer():
            raise InputError(f"{name} is {real:g}; give a whole number") from None
        result = int(real)
    if result < least:
        raise InputError(f"{name} is {result}; give {least} or more")
    if most is not None:
        within_limit(result, most, name, "give a smaller one")
    return result


def within_limit(size: float, limit: float, what: str, cure: str) -> None:
    """Refuse a `size` past a stated limit."""
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else "over 1e15"
        raise LimitError(f"{what} is {shown}, past the limit of {limit:,.0f}; {cure}")


def non_negative_entries(array: Floats, name: str) -> None:
    """Refuse an array with a negative, infinite or NaN entry."""
    bad = ~((array >= 0) & (array < np.inf))
    if bad.any():
        at = tuple(int(i) for i in np.argwhere(bad)[0])
        entry = f"{name}[{', '.join(map(str, at))}]" if at else name
        raise InputError(f"{entry} is {array[at]:g}; give a finite number, 0 or more")


def probabilities(value: Any, size: int, name: str) -> Floats:
    """A frozen vector of `size` probabilities that add to 1."""
    array = floats(value, name)
    if array.shape != (size,):
        raise InputError(f"{name} has shape {array.shape}; give {size} probabilities, one a state")
    entries = array.tolist()
    total = sum(entries)
    if not (min(entries) >= 0 and math.isfinite(total)):
        non_negative_entries(array, name)
    if not abs(total - 1) <= rounding_of(value):
        raise InputError(f"{name} adds to {total:.12g}, not 1; divide it by its sum")
    scaled = array / total if abs(total - 1) > 1e-15 else array
    return frozen(scaled)


def rounding_of(value: Any) -> float:
    """The relative error that sums over `value` may owe to rounding: more for float32."""
    dtype = getattr(value, "dtype", None)
    if dtype is None and hasattr(value, "to_numpy"):
        dtype = value.to_numpy().dtype
    return 1e-6 if dtype is not None and dtype == np.float32 else SUM_TOLERANCE


def flag(value: Any, name: str) -> bool:
    """True or False."""
    if not (isinstance(value, int | float | np.bool_ | np.number) and value in (0, 1)):
        raise InputError(f"{name} is {brief(value)}; give True or False")
    return bool(value)


def choice(value: Any, options: Iterable[str], name: str) -> str:
    """One of `options`."""
    options = list(options)
    if isinstance(value, str) and value in options:
        return value
    raise InputError(f"{name} is {brief(value)}; {suggestion(value, options)}")


def suggestion(value: object, options: Iterable[object]) -> str:
    """The end of a message about an unknown name: the nearest option, and the list."""
    by_text = {str(option).casefold(): option for option in options}
    listed = ", ".join(map(repr, list(by_text.values())[:12])) + ", ..." * (len(by_text) > 12)
    near = difflib.get_close_matches(str(value)[:200].strip().casefold(), by_text, n=1)
    guess = f"did you mean {by_text[near[0]]!r}? Choose" if near else "choose"
    return f"{guess} from {listed}"


def brief(value: object) -> str:
    """A `repr` short enough for a one-line message."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else text[:57] + "..."
