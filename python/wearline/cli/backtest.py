"""Check a model's forecasts against the history in a log.

examples:
  wearline backtest coating.toml --threshold 10 --plot backtest.png
  wearline backtest site.csv --time date --arrhenius temp=0.7,25 --threshold 100 --refit
  wearline backtest coating.toml other_site.csv --time date --state weather
"""

from __future__ import annotations

import argparse
import functools

import numpy as np

from ..environments.log import EnvironmentLog
from ..errors import InputError
from ..fitting.logs import read_log
from ..fitting.readings.model import FittedModel
from ..model_file.document import ModelFile
from ..studies.backtesting import backtest
from . import options, output, rate_options, table_options

_LEVELS = np.array([0.5, 0.8, 0.9, 0.95])


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    add = parser.add_argument
    add("log", nargs="*", metavar="LOG", help="the log to replay; by default the model file's own")
    add("--wear", type=float, metavar="X", help="the wear of a new unit")
    add("--every", type=float, metavar="T", help="the time between the starts of replays")
    hint = "test out of sample: fit each forecast only to what came before its start"
    add("--refit", action="store_true", help=hint)
    rate_options.add_rate(parser)
    table_options.add_log(parser)
    output.add_output(parser)


def run(args: argparse.Namespace) -> None:
    file = rate_options.model_file(args, args.log)
    model, threshold, log = file.wear_model(), file.required_threshold(), file.log
    if not rate_options.has_rate(args):
        log = _log(args, file)
    assert log is not None
    # The model file's options say how to fit, to its own log or to another.
    fit = None
    if args.refit and not isinstance(model, FittedModel) and hasattr(model.environment, "fit"):
        given = file.fit_options | model.environment._fit_options | {"initial": None}
        fit = functools.partial(model.environment.fit, **given)
    wear = file.wear if args.wear is None else args.wear
    result = backtest(model, log, threshold, wear=wear, every=args.every, refit=args.refit, fit=fit)
    if args.plot:
        with output.figure(args.plot) as ax:
            result.plot(ax)
    summary = {
        "threshold": threshold,
        "replays": result.lives.size,
        "independent_lives": result.independent_lives,
        "median_life": float(np.median(result.lives)),
        "bias": result.bias,
        "too_sure": result.too_sure,
        "refit": result.refit,
    }
    output.report(
        args,
        summary,
        {"interval": _LEVELS, "coverage": result.coverage(_LEVELS)},
        title=file.name,
        units=dict.fromkeys(("median_life", "bias"), log.time_unit),
        notes=[
            *result.verdict.replace("refit=True", "--refit").splitlines(),
            *output.gap_notes(log),
        ],
    )


def _log(args: argparse.Namespace, file: ModelFile) -> EnvironmentLog:
    if not args.log:
        if file.log is None or args.time or args.state or args.bins:
            raise InputError("give the LOG to replay, with --time and with --state or --bins")
        return file.log
    unit = {"time_unit": file.time_unit} if file.time_unit else {}
    if not isinstance(file.model, FittedModel):
        source = table_options.source_of(args.log)
        return read_log(source, **(unit | table_options.log_options(args)))
    if file.model.rate is None:
        raise InputError("the model's rate was a function, which its file lacks; leave LOG out")
    log: EnvironmentLog = rate_options.fitted(args, args.log, file.model.rate, **unit).log
    return log
