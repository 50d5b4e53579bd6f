"""Laws in a model file: a number, or a table such as { law = "weibull", shape = 2, scale = 10 }."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .. import checks
from ..distributions.laws import Fixed, Law, ScipyLaw, as_law
from ..distributions.log_spline import LogSpline
from ..distributions.scipy_families import shape_names
from ..errors import InputError
from ..states import Labels
from .toml import by_label, section, word

_ALIASES = {"exponential": "expon", "weibull": "weibull_min", "lognormal": "lognorm"}
_OWN = {
    "fixed": ["value"],
    "discrete": ["values", "probabilities"],
    "phase_type": ["initial", "generator"],
    "log_spline": ["first", "step", "weights"],
}


def is_law(entry: Any) -> bool:
    """Whether an entry is one law, as opposed to a list or table of them."""
    if isinstance(entry, dict):
        return any(word(name) == "law" and isinstance(v, str) for name, v in entry.items())
    return not isinstance(entry, list)


def read_laws(entry: Any, states: Labels, name: str) -> Any:
    """One law, or lists and tables by state of them."""
    if is_law(entry):
        return read_law(entry, name)
    if isinstance(entry, list):
        return [read_laws(part, states, f"{name}[{i}]") for i, part in enumerate(entry)]
    if {"scale", "shape", "mean"} & (set(map(word, entry)) - set(map(word, states))):
        return read_law(entry, name)
    parts = by_label(entry, states, name)
    return {label: read_laws(part, states, f"{name}[{label!r}]") for label, part in parts.items()}


def read_law(entry: Any, name: str, signed: bool = False) -> Law:
    """The law that an entry stands for. Only a `signed` one may be negative."""
    if isinstance(entry, int | float):
        return (checks.number if signed else checks.non_negative)(entry, name)
    if not (isinstance(entry, dict) and is_law(entry)):
        raise InputError(
            f"{name} is {checks.brief(entry)}; give a number, or a law such as "
            '{ law = "weibull", shape = 2, scale = 10 }'
        )
    kind = word(next(value for part, value in entry.items() if word(part) == "law"))
    if kind not in _OWN:
        return _scipy_law(kind, entry, name, signed)
    keys = _OWN[kind]
    given = section(entry, name, ["law", *keys], keys)
    try:
        if kind == "fixed":
            return checks.non_negative(given["value"], "value")
        if kind == "discrete":
            return _discrete(given["values"], given["probabilities"])
        if kind == "log_spline":
            return LogSpline(given["first"], given["step"], given["weights"])
        from ..distributions.phase_type import PhaseType

        return PhaseType(given["initial"], given["generator"])
    except InputError as cause:
        raise type(cause)(f"{name}: {cause}") from None


def _discrete(values: Any, probabilities: Any) -> Law:
    from scipy import stats

    points = checks.floats(values, "values")
    checks.non_negative_entries(points, "values")
    if points.ndim != 1 or not 0 < np.unique(points).size == points.size:
        raise InputError(f"values is {checks.brief(values)}; give a list of different numbers")
    masses = checks.probabilities(probabilities, points.size, "probabilities")
    return stats.rv_discrete(values=(points, masses))()


def _scipy_law(kind: str, entry: dict[str, Any], name: str, signed: bool) -> Law:
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if (family := families.get(_ALIASES.get(kind, kind))) is None:
        hint = checks.suggestion(kind, [*_ALIASES, "gamma", "uniform", *_OWN, *families])
        raise InputError(f"{name} has the unknown law {kind!r}; {hint}")
    shapes = [shape.lower() for shape in shape_names(family)]
    scaling = ["scale", "mean"] if isinstance(family, stats.rv_continuous) else []
    given = section(entry, name, ["law", *["shape"] * bool(shapes), *scaling, "loc", *shapes])
    values = [given.pop(shape) for shape in shapes if shape in given]
    listed = given.pop("shape", [])
    values += listed if isinstance(listed, list) else [listed]
    if len(values) != len(shapes) or (listed != [] and len(values) > np.size(listed)):
        raise InputError(f"{name} needs shape = [{', '.join(shapes)}], or these keys, but not both")
    # A shape may be infinite, as the upper end of truncnorm is.
    values = [
        v if v in (math.inf, -math.inf) else checks.number(v, f"{name}.shape") for v in values
    ]
    options = {k: checks.number(v, f"{name}.{k}") for k, v in given.items() if k != "law"}
    with np.errstate(all="ignore"):
        if "mean" in options:
            if "scale" in options:
                raise InputError(f"{name} has both mean and scale; give one")
            unit_mean = as_law(family(*values), name).mean()
            options["scale"] = (options.pop("mean") - options.get("loc", 0.0)) / unit_mean
            if not 0 < options["scale"] < math.inf:
                raise InputError(f"no such law has the mean that {name} gives; give its scale")
        as_law(law := family(*values, **options), name, signed)
    return law


def law_entry(law: Law, name: str, signed: bool = False) -> Any:
    """What a model file holds for `law`."""
    adapted = as_law(law, name, signed)
    if isinstance(adapted, Fixed):
        return adapted.value
    if isinstance(adapted, LogSpline):
        return {"law": "log_spline"} | {key: getattr(adapted, key) for key in _OWN["log_spline"]}
    if isinstance(adapted, ScipyLaw):
        if entry := _scipy_entry(adapted):
            return entry
    else:
        from ..distributions.phase_type import PhaseType

        if isinstance(adapted, PhaseType):
            return {"law": "phase_type", "initial": adapted.initial, "generator": adapted.generator}
    raise InputError(
        f"{name} is {checks.brief(law)}, which a model file cannot hold; use a number, a "
        "PhaseType or a frozen scipy.stats law such as gamma(2, scale=5), or pickle the model"
    )


def _scipy_entry(law: ScipyLaw) -> dict[str, Any] | None:
    if hasattr(getattr(law.source, "dist", None), "xk"):
        return {"law": "discrete", "values": law.atoms.times, "probabilities": law.atoms.masses}
    if law.member is None:
        return None
    family, shapes, loc, scale = law.member
    names = {name: alias for alias, name in _ALIASES.items()}
    entry: dict[str, Any] = {"law": names.get(family.name, family.name)}
    if shapes:
        entry["shape"] = shapes if len(shapes) > 1 else shapes[0]
    return entry | ({"loc": loc} if loc else {}) | ({"scale": scale} if scale != 1 else {})
