"""How the Markov solvers' time and memory grow, a large sparse model, and the cost of importing."""

import json
import subprocess
import sys
import time

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import wearline as wl
from harness import (
    best_time,
    duration,
    euler_sum,
    example_2,
    extra_memory,
    print_table,
    ratio,
    threads,
)

USUAL = {"states": 10, "jumps": 1000, "times": 100_000}


def curve(states, jumps, times):
    generator, rates, initial, _ = example_2(states)
    generator *= jumps / (-generator.diagonal().mean() / rates.mean())
    points = np.linspace(0.8, 1.2, times) / rates.mean()
    return lambda: build(generator, rates, initial).lifetime(1.0).cdf(points)


def build(generator, rates, initial):
    return wl.WearModel(wl.MarkovEnvironment(generator, initial), rates)


def growth():
    rows, usual = [], None
    for name, factor in [
        ("usual", 1),
        ("states", 10),
        ("jumps", 10),
        ("jumps", 1000),
        ("times", 10),
    ]:
        sizes = {key: value * (factor if key == name else 1) for key, value in USUAL.items()}
        seconds = best_time(curve(**sizes), 0.5)[0]
        usual = usual or seconds
        memory = extra_memory(f"import scaling; work = scaling.curve(**{json.dumps(sizes)})")
        counts = [f"{value:,}" for value in sizes.values()]
        rows.append([*counts, duration(seconds), ratio(seconds / usual), memory])
    print_table([*USUAL, "time", "against the first row", "memory beyond the output"], rows)


def sparse_model(states=1000):
    """A ring with two random short cuts from each state, and about 100 jumps in a life."""
    rng = np.random.default_rng(0)
    generator = np.zeros((states, states))
    for ends in (np.roll(np.arange(states), -1), *rng.integers(states, size=(2, states))):
        generator[np.arange(states), ends] += rng.uniform(15, 35, states)
    np.fill_diagonal(generator, generator.diagonal() - generator.sum(axis=1))
    return generator, rng.uniform(0.25, 1.25, states), np.eye(states)[0]


def scipy_sparse_point(generator, rates, initial, t):
    """The baseline's sum on `expm_multiply`, which is SciPy's best form for a sparse model."""
    scaled = scipy.sparse.csr_array(generator / rates[:, None])
    slowness, ones = scipy.sparse.diags_array(1 / rates), np.ones(rates.size)

    def transform(s):
        actions = (scipy.sparse.linalg.expm_multiply(scaled - z * slowness, ones) for z in s.flat)
        return np.reshape([initial @ action for action in actions], s.shape)

    return euler_sum(transform, np.array([t]))[0]


def sparse():
    arrays, times = sparse_model(), np.linspace(1.0, 1.7, 94)
    ours, values = best_time(lambda: build(*arrays).lifetime(1.0).cdf(times))
    theirs, point = best_time(lambda: scipy_sparse_point(*arrays, times[47]))
    start = time.perf_counter()
    scipy.linalg.expm((arrays[0] - (7 + 20j) * np.eye(1000)) / arrays[1][:, None])
    dense = 27 * (time.perf_counter() - start)
    error = build(*arrays).lifetime(1.0).error
    rows = [
        ("wearline, 94 times", duration(ours), "", f"{error:.0e} (stated)"),
        (
            "SciPy `expm_multiply`, one time",
            duration(theirs),
            ratio(theirs / ours),
            f"{abs(point - values[47]):.0e}",
        ),
        ("SciPy `expm`, one time (27 x one call)", duration(dense), ratio(dense / ours), ""),
    ]
    print_table(["1,000 sparse states", "time", "ratio", "error"], rows)


def importing():
    """Each fresh process takes the statements in turn, so that all three meet the same load."""
    statements = ["import numpy", "import wearline", "from wearline import WearModel"]
    steps = "".join(f"{statement}; print(clock() - start); " for statement in statements)
    program = f"from time import perf_counter as clock; start = clock(); {steps}"
    runs = [subprocess.check_output([sys.executable, "-c", program]).split() for _ in range(15)]
    times = np.array(runs, float).min(axis=0)
    rows = [
        (f"`{statement}`", duration(seconds), f"{seconds / times[0]:.2f}x")
        for statement, seconds in zip(statements, times, strict=True)
    ]
    print_table(["statement", "time from a fresh start", "against NumPy"], rows)


def main():
    with threads(1):
        growth()
        sparse()
    importing()


if __name__ == "__main__":
    main()
