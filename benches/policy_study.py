"""Each kind of model's best policy, priced and then moved in an independent simulation."""

import sys
import time
from pathlib import Path

import numpy as np

import wearline as wl
from harness import duration, print_table, threads

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from policy_cases import CASES, COSTS
from policy_support import simulate


def study(name):
    model, plant, options, _ = CASES[name]
    options, start = {"threshold": 10} | COSTS | options, time.process_time()
    best = wl.inspection_policy(model, **options)
    seconds, limits = time.process_time() - start, np.array([*best.limits.values()])
    horizon = 200 if plant.noise else 1500
    cost, error, _ = simulate(plant, best.every, model._gauge.wear(limits), options, horizon, 4000)
    moves = [(best.every * factor, limits) for factor in (0.9, 0.97, 1.03, 1.1)]
    moves += [
        (best.every, limits + step * row) for row in np.eye(limits.size) for step in (-0.2, 0.2)
    ]
    options["tol"] = 0.003
    moved = [wl.inspection_policy(model, every=every, limits=at, **options) for every, at in moves]
    least = min(moved, key=lambda policy: policy.cost_rate)
    return (
        name,
        best.method,
        duration(seconds),
        f"{best.error / best.cost_rate:.2%}",
        f"{cost / best.cost_rate - 1:+.2%} ± {2 * error / cost:.2%}",
        f"{least.cost_rate / best.cost_rate - 1:+.2%} ± {least.error / cost:.2%}",
    )


if __name__ == "__main__":
    header = ["model", "method", "time", "stated error", "other simulation", "cheapest move"]
    with threads(1):
        print_table(header, map(study, sys.argv[1:] or CASES))
