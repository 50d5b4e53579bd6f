"""The options that fit a model to a file of readings, in place of a model file."""

from __future__ import annotations

import argparse
import functools
import operator
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import checks
from ..errors import InputError
from ..model_file.document import ModelFile
from ..stress import Arrhenius, PowerStress, StressLaw
from ..wear.model import WearModel
from . import options, table_options

_FORMS = {"arrhenius": "COL=EV,REF[,SCALE]", "power": "COL=N,REF"}
_SAMPLES = {"arrhenius": "temp_air=0.7,25", "power": "relative_humidity=2.7,50"}
_TABLES = (".csv", ".tsv", ".gz", ".zip", ".xlsx", ".parquet", ".epw")


def add_rate(parser: argparse.ArgumentParser) -> None:
    """--rate, --arrhenius, --power and --save."""
    add = parser.add_argument_group("a weather file, or other readings, as MODEL").add_argument
    hint = "the wear per unit of time at the references; or the column that holds the rate"
    add("--rate", type=options.number_or_text, metavar="X", help=hint)
    hint = "a temperature, its activation energy and reference: temp=0.7,25 or temp=0.7+-0.02,77,F"
    add("--arrhenius", action="append", metavar=_FORMS["arrhenius"], help=hint)
    hint = "a reading, its exponent and reference: humidity=2.7,50"
    add("--power", action="append", metavar=_FORMS["power"], help=hint)
    add("--save", metavar="FILE", help="write the fitted model as a model file")


def has_rate(args: argparse.Namespace) -> bool:
    """Whether MODEL is a file of readings."""
    return args.rate is not None or bool(args.arrhenius or args.power)


def model_file(args: argparse.Namespace, more: Sequence[str] = ()) -> ModelFile:
    """The model file; or with a rate, the model of the readings in MODEL and in `more` files."""
    suffix = Path(args.model).suffix.lower()
    if not has_rate(args):
        if suffix in _TABLES:
            raise InputError(
                f"{args.model} is no model file; to forecast from its readings, give a rate, as "
                f"in --rate 0.002 --arrhenius {_SAMPLES['arrhenius']} --threshold 20"
            )
        file = options.model_file(args)
    elif suffix == ".toml":
        raise InputError(
            "--rate, --arrhenius and --power need a file of readings, not a model file"
        )
    elif args.threshold is None:
        raise InputError("give --threshold, the wear at failure")
    else:
        threshold = checks.positive(args.threshold, "--threshold")
        model = fitted(args, [args.model, *more], _rate(args))
        file = ModelFile(None, model.environment.time_unit, threshold, model=model)
        file.environment, file.log = model.environment, model.log
    if args.save:
        if not has_rate(args):
            raise InputError("--save writes a model that is fitted with --rate; leave it out")
        file.wear_model().save(args.save, threshold=file.threshold)
    return file


def fitted(args: argparse.Namespace, paths: list[str], rate: Any, **defaults: Any) -> Any:
    """The model of some files, which are read as the options say."""
    reading = table_options.reading_options(
        args, rate.columns if isinstance(rate, StressLaw) else [rate]
    )
    return WearModel.fit(table_options.source_of(paths), rate=rate, **defaults | reading)


def _rate(args: argparse.Namespace) -> Any:
    terms = [_term(Arrhenius, "arrhenius", text) for text in args.arrhenius or []]
    terms += [_term(PowerStress, "power", text) for text in args.power or []]
    if isinstance(args.rate, str):
        return (
            functools.reduce(operator.mul, terms, PowerStress(args.rate, 1, reference=1))
            if terms
            else args.rate
        )
    if not terms:
        raise InputError("--rate is a number, which needs --arrhenius or --power; or give a column")
    coefficient = 1.0 if args.rate is None else checks.positive(args.rate, "--rate")
    return functools.reduce(operator.mul, terms, coefficient)


def _term(build: Any, flag: str, text: str) -> Any:
    column, _, values = text.rpartition("=")
    parts = [part.strip() for part in values.split(",")]
    try:
        if not (column and 2 <= len(parts) <= 2 + (build is Arrhenius)):
            raise ValueError
        value, *error = map(float, re.split(r"±|\+/?-", parts[0], maxsplit=1))
        reference = float(parts[1])
    except ValueError:
        raise InputError(
            f"--{flag} is {text!r}; give {_FORMS[flag]}, as in {_SAMPLES[flag]}"
        ) from None
    if error and checks.non_negative(error[0], f"the error in --{flag}"):
        from scipy import stats

        value = stats.norm(value, error[0])
    return build(
        column, value, reference=reference, **dict(zip(["scale"], parts[2:], strict=False))
    )
