"""The part of `wearline fit` that fits growth, scatter and noise to inspections."""

from __future__ import annotations

import argparse
import functools
import operator
from typing import Any

from ..errors import InputError, collecting_warnings
from ..fitting.degradation.estimates import Estimate
from ..fitting.degradation.fit import fit_wear
from ..fitting.degradation.model import InspectedModel
from ..fitting.degradation.selection import SHAPES
from ..fitting.logs import read_log
from ..stress import Arrhenius, PowerStress, StressLaw
from . import options, output, rate_options, table_options

_LIVES = {"B10": 0.1, "median": 0.5, "B90": 0.9}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("growth, scatter and noise, from inspections").add_argument
    add("--growth", choices=SHAPES, help="the shape of the wear; auto for a table alone")
    hint = "when the units were new, or first for each one's first inspection"
    add("--since", type=options.number_or_text, metavar="TIME", help=hint)
    add("--falling", action="store_const", const=True, help="the readings fall with wear")
    hint = "a temperature and its reference, to fit the energy: temp=25; or with it: temp=0.7,25"
    add("--arrhenius", action="append", metavar="COL=[EV,]REF", help=hint)
    add("--power", action="append", metavar="COL=[N,]REF", help="likewise for a power: load=100")
    add("--rate", metavar="COL", help="a column that the rate is in proportion to")


def is_wanted(args: argparse.Namespace) -> bool:
    """Otherwise the command fits an environment, and perhaps a straight rate for each state."""
    asked = args.growth or args.arrhenius or args.power or args.rate or args.plot or args.falling
    return bool(asked or args.since is not None or not (args.state or args.bins))


def run(args: argparse.Namespace) -> None:
    for name in ("rates", "seasons", "holding"):
        if getattr(args, name) and (args.inspections or args.state or args.bins):
            raise InputError(
                f"--{name} does not apply to a fit of growth and scatter; leave it out"
            )
    rate, has_states = _rate(args), bool(args.state or args.bins)
    if has_states and not args.inspections:
        raise InputError("give --inspections, the table to fit growth and scatter to")
    if args.rates or args.seasons or args.holding or (args.log and args.inspections and not rate):
        table_options.log_options(args)
    paths = args.inspections or args.log
    given = table_options.inspection_options(args) | {"rate": rate, "time_unit": args.time_unit}
    log: Any = table_options.source_of(args.log) if args.inspections and args.log else None
    if log is None:
        shared = table_options.reading_options(args, [args.wear])
        given |= {
            k: shared[k] for k in ("where", "columns", "sheet") if not given[k] and k in shared
        }
    elif has_states:
        log = read_log(log, **table_options.log_options(args))
    else:
        given["log_options"] = table_options.reading_options(args, rate.columns)
        if args.inspection_by is None:
            given["log_options"].pop("by", None)
    given |= {name: getattr(args, name) for name in ("threshold", "baseline", "falling", "since")}
    try:
        model = fit_wear(table_options.source_of(paths), log, growth=args.growth or "auto", **given)
    except InputError as cause:
        if args.inspections or "no column is named" not in str(cause):
            raise
        raise InputError(
            f"{cause}. For inspections give --time, --wear and --by; for a log give --state, the "
            "column of labels, or --bins"
        ) from None
    _report(args, model, paths[0] + f" and {len(paths) - 1} more" * (len(paths) > 1))


def _rate(args: argparse.Namespace) -> Any:
    terms: list[StressLaw] = [] if args.rate is None else [PowerStress(args.rate, 1, reference=1)]
    for build, flag in ((Arrhenius, "arrhenius"), (PowerStress, "power")):
        for text in getattr(args, flag) or []:
            column, _, values = text.rpartition("=")
            parts = values.split(",")
            is_free = len(parts) == 1 + parts[-1].strip().isalpha()
            term = rate_options._term(build, flag, f"{column}=1,{values}" if is_free else text)
            terms.append(term._with({term.name: None}) if is_free else term)
    return functools.reduce(operator.mul, terms) if terms else None


def _report(args: argparse.Namespace, model: InspectedModel, files: str) -> None:
    record, unit = model._record, model.environment.time_unit
    summary: dict[str, Any] = {"units": record.units, "growth": model.shape}
    summary |= {"direction": "falling" if model.falling else "rising", "start": record.start}
    if model.threshold is not None:
        with collecting_warnings():  # The fit has said what there is to say of the threshold.
            life = model.lifetime()
        summary |= {f"life_{name}": float(life.ppf(level)) for name, level in _LIVES.items()}
    estimates = model.estimates
    table = {"parameter": list(estimates)}
    table |= {name: [getattr(e, name) for e in estimates.values()] for name in Estimate._fields}
    notes = ["Low and high are the ends of a 95% confidence interval."]
    if model.rate is not None and not record.is_placed:
        notes.append("The model is of a unit at the references.")
    if args.plot:
        with output.figure(args.plot) as ax:
            model.plot(ax)
    if args.output:
        model.save(args.output)
        notes.append(f"Saved {args.output}.")
    labels = {f"life_{name}": unit for name in _LIVES}
    title = f"{files}: a wear model from inspections"
    output.report(args, summary, table, title=title, units=labels, notes=notes)
