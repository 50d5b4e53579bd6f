"""The [costs] table."""

from __future__ import annotations

from typing import Any

from .. import checks
from ..decisions.costs import Costs
from ..decisions.inspection.levels import limit_readings, observed_states
from ..errors import InputError
from .toml import by_label, section

_AMOUNTS = ("planned", "failure", "inspection", "discount", "downtime")


def read(table: Any, environment: Any) -> Costs:
    given = section(table, "[costs]", Costs._fields, ["planned", "failure"])
    for name in given.keys() & _AMOUNTS:
        given[name] = checks.non_negative(given[name], f"costs.{name}")
    if "every" in given:
        given["every"] = checks.positive(given["every"], "costs.every")
    if "limits" in given:
        if environment is None:
            raise InputError("costs.limits needs the states of an [environment]; add one")
        states = observed_states(environment)
        limits = by_label(given["limits"], states, "costs.limits")
        readings = limit_readings(limits, states, "costs.limits").tolist()
        given["limits"] = dict(zip(states, readings, strict=True))
    costs = Costs(**given)
    return costs._replace(hidden=costs.prices.downtime is not None)


def entry(costs: Costs) -> dict[str, Any]:
    given = {n: v for n, v in costs._asdict().items() if v != Costs._field_defaults.get(n)}
    if costs.limits is not None and not all(isinstance(state, str) for state in costs.limits):
        given["limits"] = list(costs.limits.values())
    return given
