"""A stress law in a model file, as data: nothing in it is evaluated.

coefficient = 0.002
arrhenius = { column = "temp_air", energy = 0.7, reference = 25 }
power = { column = "relative_humidity", exponent = 2.7, reference = 50 }
"""

from __future__ import annotations

from typing import Any

from .. import checks
from ..distributions.laws import Law
from ..distributions.scipy_families import member_of
from ..errors import InputError
from ..stress import Arrhenius, PowerStress, StressLaw, Term
from .law_entries import law_entry, read_law
from .toml import section, word

_KINDS: dict[str, type[Term]] = {"arrhenius": Arrhenius, "power": PowerStress}


def read_stress(table: Any, name: str = "rate") -> StressLaw:
    """The law that a table stands for. A kind of term that comes twice is a list."""
    given = section(table, f"[{name}]", ["coefficient", *_KINDS])
    coefficient = checks.positive(given.pop("coefficient", 1.0), f"{name}.coefficient")
    terms = [
        _read_term(_KINDS[kind], entry, f"{name}.{kind}")
        for kind, entries in given.items()
        for entry in (entries if isinstance(entries, list) else [entries])
    ]
    if not terms:
        raise InputError(
            f"[{name}] has no law; add one, as in "
            'arrhenius = { column = "temp", energy = 0.7, reference = 25 }'
        )
    return StressLaw(coefficient, tuple(terms))


def stress_entry(law: StressLaw) -> dict[str, Any]:
    """The table that `read_stress` reads."""
    table: dict[str, Any] = {"coefficient": law.coefficient}
    for kind, build in _KINDS.items():
        if entries := [_term_entry(term) for term in law.terms if isinstance(term, build)]:
            table[kind] = entries if len(entries) > 1 else entries[0]
    return table


def _read_term(build: Any, entry: Any, name: str) -> Term:
    parameter = build.parameter_name
    known = ["column", parameter, "reference", *["scale"] * (build is Arrhenius)]
    options = section(entry, name, known, ["column", "reference"])
    if isinstance(options.get(parameter), dict):
        options[parameter] = _read_parameter(options[parameter], f"{name}.{parameter}")
    try:
        term: Term = build(**options)
    except InputError as cause:
        raise InputError(f"{name}: {cause}") from None
    return term


def _term_entry(term: Term) -> dict[str, Any]:
    if not isinstance(term.column, str | int):
        raise InputError(f"a model file cannot hold the column {term.column!r}; name it with text")
    entry: dict[str, Any] = {"column": term.column}
    if term.parameter is not None:
        entry[term.parameter_name] = _parameter_entry(term.parameter, term.name)
    entry["reference"] = term.reference
    return entry | ({"scale": term.scale} if isinstance(term, Arrhenius) else {})


def _read_parameter(entry: dict[str, Any], name: str) -> Law:
    """A normal law is { law = "normal", mean = 0.7, sd = 0.02 }, or has SciPy's names."""
    from scipy import stats

    spelled = {word(key): word(value) for key, value in entry.items()}
    if spelled.get("law", "normal") not in ("normal", "norm"):
        return read_law(entry, name, signed=True)
    names = {"loc": "mean", "scale": "sd", "std": "sd"}
    spelled = {names.get(key, key): value for key, value in spelled.items()}
    given = section(spelled, name, ["law", "mean", "sd"], ["mean", "sd"])
    mean = checks.number(given["mean"], f"{name}.mean")
    return stats.norm(mean, checks.positive(given["sd"], f"{name}.sd"))


def _parameter_entry(value: Law, name: str) -> Any:
    if isinstance(value, float):
        return value
    member = member_of(value)
    if (member and member.family.name == "norm") or type(value).__name__.endswith("Normal"):
        spread = value.std() if member else value.standard_deviation()
        return {"law": "normal", "mean": float(value.mean()), "sd": float(spread)}
    return law_entry(value, name, signed=True)
