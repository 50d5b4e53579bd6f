"""Print each method's time, transform evaluations and largest error against the exact method.

examples:
  wearline compare examples/fatigue_crack.toml --plot methods.png
  wearline compare examples/fatigue_crack.toml --methods euler moorthy --times 0.94:2.8:94
"""

from __future__ import annotations

import argparse
import math
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import plotting
from ..checks import Floats
from ..distributions.base import Distribution
from ..errors import AccuracyWarning, InputError
from ..methods import Euler, MonteCarlo, Moorthy
from . import options, output

_METHODS: dict[str, Any] = {
    "uniformization": "uniformization",
    "fourier": "fourier",
    "renewal": "renewal",
    "euler": "euler",
    "euler_wear": Euler(variable="wear"),
    "moorthy": "moorthy",
    "moorthy_scaled": Moorthy(shared_period=False),
    "euler2d": "euler2d",
    "monte_carlo": MonteCarlo(10_000, 10, seed=0),
}
_SECONDS_OF_REPEATS = 0.1
_FLOOR = 1e-16


class _Trial(NamedTuple):
    life: Distribution
    values: Floats
    seconds: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    options.add_times(parser)
    hint = f"all that suit the model by default: {', '.join(_METHODS)}"
    parser.add_argument("--methods", nargs="+", choices=_METHODS, metavar="NAME", help=hint)
    options.add_condition(parser)
    output.add_output(parser)


def run(args: argparse.Namespace) -> None:
    file = options.model_file(args)
    file.wear_model()
    lifetime = partial(file.lifetime, **options.condition(args, file))
    exact = lifetime()
    times = _bulk(exact) if args.times is None else args.times
    if not np.isfinite(times).all():
        raise InputError("--times has a value that is not finite; give finite times")
    truth, trials, refused = exact.cdf(times), {}, []
    for name in args.methods or _METHODS:
        try:
            trials[name] = _trial(partial(lifetime, method=_METHODS[name]), times)
        except InputError:
            if args.methods:
                raise
            refused.append(name)
    gaps = {name: np.abs(trial.values - truth) for name, trial in trials.items()}
    shown = (lambda value: float(f"{value:.3g}")) if args.format == "text" else float
    table = {
        "method": list(trials),
        "seconds": [shown(trial.seconds) for trial in trials.values()],
        "evaluations": [getattr(trial.life, "evaluations", None) for trial in trials.values()],
        "largest_error": [shown(gap.max()) for gap in gaps.values()],
    }
    if args.plot:
        with output.figure(args.plot, rows=2) as axes:
            _draw(axes, times, gaps, table["seconds"], file.time_unit)
            axes[0].set_title(plotting.literal(file.name or args.model))
    summary = {"reference": exact.method, "reference_error": shown(exact.error)}
    notes = [f"Not for this model, or past a limit: {', '.join(refused)}."] if refused else []
    title = f"{file.name or args.model}: {times.size} times from {times.min():g} to {times.max():g}"
    output.report(args, summary, table, title=title, notes=notes)


def _bulk(life: Distribution) -> Floats:
    """The middles of 50 cells across the distribution, which keeps them off its ends."""
    first, last = life._span(1e-4)
    if last - first <= 1e-9 * last:
        first, last = 0.5 * first, 1.5 * last
    return first + (last - first) * (np.arange(50) + 0.5) / 50


def _trial(lifetime: Callable[[], Distribution], times: Floats) -> _Trial:
    """The quickest of a few runs from the model to the values."""
    best, spent = math.inf, 0.0
    # Showing the errors is the command's whole purpose.
    with warnings.catch_warnings(action="ignore", category=AccuracyWarning):
        while spent < _SECONDS_OF_REPEATS:
            start = time.perf_counter()
            life = lifetime()
            values = life.cdf(times)
            seconds = time.perf_counter() - start
            best, spent = min(best, seconds), spent + seconds
    return _Trial(life, values, best)


def _draw(
    axes: Any, times: Floats, gaps: dict[str, Floats], seconds: Any, unit: str | None
) -> None:
    order = times.argsort()
    for (name, gap), cost in zip(gaps.items(), seconds, strict=True):
        error = np.maximum(gap[order], _FLOOR)
        (line,) = axes[0].semilogy(times[order], error, label=name, linewidth=1)
        axes[1].loglog(cost, error.max(), "o", color=line.get_color(), label=name)
    axes[0].set(xlabel=plotting.with_unit("time", unit), ylabel="error of the CDF")
    axes[1].set(xlabel="computing time (seconds)", ylabel="largest error")
    axes[1].legend(fontsize="small", ncols=2)
    for ax in axes:
        ax.grid(alpha=0.3)
