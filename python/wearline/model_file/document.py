"""The model file: `load` and `save`."""

from __future__ import annotations

import copy
import os
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .. import checks
from ..atomic import replacing
from ..distributions.base import Distribution
from ..distributions.laws import Law, as_law
from ..environments.log import EnvironmentLog
from ..errors import InputError
from ..states import Labels
from ..tables.table import naming
from ..wear.model import WearModel
from ..wear.semi_markov.surrogate import SurrogateEnvironment
from . import cost_entries, degradation_entries, fleet_entries, growth_entries, readings_entries
from .environment_entries import environment_entry, read_environment, start_date
from .law_entries import law_entry, read_law
from .toml import dumps, read_toml, section, word
from .wear_entries import SETTINGS, check_placing, factor_entries, read_step_wear, read_wear_model

FORMAT = 1

_WEAR_PARTS = ("environment", "rates", "shocks", "growth", "variation", "reading")
_LEVELS = ("threshold", "wear")
_MISSION = ("work", "downtime", "work_policy", "downtime_policy")


@dataclass
class ModelFile:
    """All that a model file says. What it leaves out is None."""

    name: str | None = None
    time_unit: str | None = None
    threshold: Any = None
    """A reading or its law, as is `wear`."""
    wear: Any = None
    environment: Any = None
    log: EnvironmentLog | None = None
    fit_options: dict[str, Any] = field(default_factory=dict)
    model: Any = None
    """A `WearModel` or a `StepWear`."""
    up: Law = None
    down: Law = None
    mission: dict[str, Any] = field(default_factory=dict)
    costs: Any = None
    fleet: Any = None
    start: str | None = None
    """The date at time 0, where the seasons start at one."""

    def wear_model(self) -> WearModel:
        """The model, which must have an environment and rates."""
        if self.environment is None:
            raise InputError("the model file has no [environment]; add one, with its [rates]")
        if self.model is None:
            raise InputError("the model file has no [rates]; add a wear rate for each state")
        return self.model

    def required_threshold(self) -> Any:
        """The threshold, which must be given."""
        if self.threshold is None:
            raise InputError("the model file has no threshold; add one at its top, or give it here")
        return self.threshold

    def lifetime(self, **options: Any) -> Distribution:
        """The lifetime at the file's threshold, from its starting wear."""
        model = self.model or self.wear_model()
        if not isinstance(model, WearModel):
            for option in options.keys() - {"wear"}:
                if options[option] not in (None, "auto"):
                    raise InputError(f"{option} does not apply to [step_wear]; leave it out")
            options = {"wear": options.get("wear", self.wear) or 0.0}
        life = model.lifetime(self.required_threshold(), **{"wear": self.wear, **options})
        life.time_unit = self.time_unit
        return life

    def system(self) -> Any:
        """The repairable system. Its up time is the lifetime, unless [repairs] gives another."""
        from ..repairs.system import RepairableSystem

        if self.down is None:
            raise InputError("the model file has no [repairs]; add it, with the law of down")
        return RepairableSystem(self.lifetime() if self.up is None else self.up, self.down)


class LoadedModel(WearModel):
    """A `WearModel` from a file, whose `threshold` and starting `wear` are its defaults."""

    _file: ModelFile

    @property
    def log(self) -> EnvironmentLog | None:
        """The log that the environment was fitted to, if the file names one."""
        return self._file.log

    def __setstate__(self, state: dict[str, Any]) -> None:
        file = state["_file"]
        super().__setstate__({"_threshold": file.threshold, "_first_reading": file.wear} | state)


def load(path: str | os.PathLike[str]) -> Any:
    """The `WearModel` in a model file. Its `.threshold` is the file's, and `lifetime()` uses it.

    A file without wear rates gives what it has: a `StepWear`, an environment or a
    `RepairableSystem`.
    """
    file = read_model_file(path)
    if isinstance(model := file.model, WearModel):
        loaded = LoadedModel(**model._parts()) if type(model) is WearModel else copy.copy(model)
        loaded._threshold = model._threshold if file.threshold is None else file.threshold
        loaded._first_reading = model._first_reading if file.wear is None else file.wear
        loaded._file = file
        return loaded
    return model or file.environment or file.system()


def read_model_file(path: str | os.PathLike[str]) -> ModelFile:
    """Read and check a whole model file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {checks.brief(path)}; give the path of a model file")
    with naming(path):
        document = read_toml(path)
        _check_format(next((v for name, v in document.items() if word(name) == "format"), None))
        known = [*SETTINGS, *_WEAR_PARTS, "step_wear", "repairs", "mission", "costs", "fleet"]
        known += [*readings_entries.TABLES, *degradation_entries.TABLES]
        folder = Path(path).expanduser().parent
        given = section(document, "the file", known)
        for part, table in given.items():
            if part != "rates":
                check_placing(table, part, ())
        file = ModelFile(_text(given, "name"), _text(given, "time_unit"))
        signed = "reading" in given
        levels = (None if n not in given else read_law(given[n], n, signed) for n in _LEVELS)
        file.threshold, file.wear = (
            level_of(x, n, signed) for x, n in zip(levels, _LEVELS, strict=True)
        )
        if "step_wear" in given:
            if given.keys() & set(_WEAR_PARTS):
                raise InputError(
                    "[step_wear] takes the place of [environment] and [rates]; keep one"
                )
            file.model = read_step_wear(given["step_wear"])
        elif fitted := readings_entries.read_unfitted(given, folder, file.time_unit):
            file.model, file.environment = fitted, fitted.environment
            file.time_unit, file.log = fitted.environment.time_unit, getattr(fitted, "log", None)
        elif "environment" in given:
            found = read_environment(given["environment"], folder, file.time_unit)
            file.environment, file.log, file.fit_options = found
            file.time_unit, file.model = (
                file.environment.time_unit,
                read_wear_model(file.environment, given),
            )
            for entries in (readings_entries, degradation_entries):
                file.model = entries.read(file.model, given, folder)
            file.log = file.log or getattr(file.model, "log", None)
        elif "repairs" not in given or given.keys() & set(_WEAR_PARTS):
            raise InputError("the file has no [environment]; add one, with a generator or a log")
        file.start = start_date(given.get("environment", {}))
        _read_repairs(file, given)
        if "costs" in given:
            file.costs = cost_entries.read(given["costs"], file.environment)
        if "fleet" in given:
            file.fleet = fleet_entries.read(given["fleet"], file.environment, folder)
    return file


def _check_format(number: Any) -> None:
    if number is None:
        raise InputError(f"it has no format; put `format = {FORMAT}` on its first line")
    if isinstance(number, int) and number > FORMAT:
        raise InputError(
            f"it has format {number}, and this release reads {FORMAT}; upgrade wearline"
        )
    if number != FORMAT:
        raise InputError(f"format is {checks.brief(number)}; write `format = {FORMAT}`")


def _text(given: dict[str, Any], name: str) -> str | None:
    if not isinstance(value := given.get(name), str | None):
        raise InputError(f"{name} is {checks.brief(value)}; give text between quotes")
    return value


def level_of(value: Any, name: str, signed: bool = False) -> Any:
    """A threshold or a wear as a number, a law or None. Only `signed` readings may be negative."""
    if value is None or hasattr(value, "cdf"):
        return value and as_law(value, name, signed)
    check = checks.positive if name.endswith("threshold") else checks.non_negative
    return (checks.number if signed else check)(value, name)


def _read_repairs(file: ModelFile, given: dict[str, Any]) -> None:
    if "repairs" in given:
        needed = ["down"] if file.environment or file.model else ["up", "down"]
        laws = section(given["repairs"], "[repairs]", ["up", "down"], needed)
        file.up = read_law(laws["up"], "repairs.up") if "up" in laws else None
        file.down = read_law(laws["down"], "repairs.down")
    for name, value in section(given.get("mission", {}), "[mission]", _MISSION).items():
        if name.endswith("policy"):
            file.mission[name] = checks.choice(word(value), ("resume", "repeat"), f"mission.{name}")
        elif value != float("inf"):
            file.mission[name] = checks.non_negative(value, f"mission.{name}")


def save(
    model: WearModel,
    path: str | os.PathLike[str],
    *,
    threshold: Law = None,
    wear: Law = None,
    name: str | None = None,
) -> None:
    """Write `model`, with a fitted environment given outright. A loaded model keeps the rest."""
    file = model._file or ModelFile()
    signed = bool(model.baseline or model.falling)
    threshold = level_of(model.threshold if threshold is None else threshold, "threshold", signed)
    wear = level_of(file.wear if wear is None else wear, "wear", signed)
    threshold, wear = (
        None if level is None else law_entry(level, name, signed)
        for level, name in zip((threshold, wear), _LEVELS, strict=True)
    )
    # A wear of 0 is the default only where nothing else is.
    wear = None if wear == 0 and not signed and type(model) in (WearModel, LoadedModel) else wear
    whole = model
    if phased := isinstance(model.environment, SurrogateEnvironment):
        from .surrogate_entries import without_phases

        model = without_phases(model)
    states = model.environment.states
    document = _head(model.environment, _text({"name": name}, "name") or file.name, threshold)
    document |= {"wear": wear, "rates": _per_state(model.rates.tolist(), states)}
    if file.start is not None and model.environment is file.environment:
        document["environment"]["start"] = file.start
    if phased:
        document["environment"]["kind"] = "surrogate"
    if model.shocks is not None:
        rates, laws = model.shocks.per_state(states)
        sizes = [law_entry(law, "the shock size") for law in laws]
        document["shocks"] = {
            "rate": rates[0] if (rates == rates[0]).all() else rates,
            "size": sizes[0] if len(set(map(id, laws))) == 1 else sizes,
        }
    if model.growth is not None:
        document["growth"] = growth_entries.entry(model.growth)
    document |= factor_entries(model)
    document |= readings_entries.entries(model) | degradation_entries.entries(whole)
    if file.costs is not None:
        document["costs"] = cost_entries.entry(file.costs)
    if file.fleet is not None:
        document["fleet"] = fleet_entries.entry(file.fleet)
    if file.down is not None:
        up = None if file.up is None else law_entry(file.up, "up")
        document["repairs"] = {"up": up, "down": law_entry(file.down, "down")}
    _write(dumps(document | {"mission": file.mission or None}), path)


def save_environment(
    environment: Any, path: str | os.PathLike[str], threshold: float | None = None
) -> None:
    """Write a model file whose wear rates are left for a person to fill in."""
    blank = dumps({"rates": {str(state): 1.0 for state in environment.states}}).split("\n")[1:-1]
    form = "\n[rates]\n# Give the wear per unit of time in each state, and remove the # marks.\n"
    head = dumps(_head(environment, None, level_of(threshold, "threshold")))
    _write(head + form + "".join(f"# {line}\n" for line in blank), path)


def _head(environment: Any, name: str | None, threshold: float | None) -> dict[str, Any]:
    unit = _text({"time_unit": environment.time_unit}, "time_unit")
    settings = {"format": FORMAT, "name": name, "time_unit": unit, "threshold": threshold}
    return settings | {"environment": environment_entry(environment)}


def _per_state(values: list[float], states: Labels) -> dict[Hashable, float] | list[float]:
    if all(isinstance(state, str) for state in states):
        return dict(zip(states, values, strict=True))
    return values


def _write(text: str, path: str | os.PathLike[str]) -> None:
    try:
        content = text.encode()
    except UnicodeError:
        raise InputError("a label or a name is not valid Unicode; correct it") from None
    with replacing(path) as file:
        file.write(content)
