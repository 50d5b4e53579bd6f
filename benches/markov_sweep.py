"""Checks the Markov methods against each other on seeded random models.

Each model has 2 to 30 states, with switching and wear rates each spread over six decades. The
default answer is compared with uniformization, or else with inversion along rays.
"""

import argparse
import contextlib
import time
import warnings
from collections import Counter

import numpy as np
from tqdm import tqdm

import wearline as wl
from harness import print_table, threads
from wearline.wear.markov import MarkovDistribution

TOL = 1e-9


def random_model(seed):
    """A model and a threshold. Half of them have a speed for each state, half for each jump."""
    rng = np.random.default_rng(seed)
    size = rng.integers(2, 31)
    generator = 10 ** rng.uniform(-3, 3, (size, size if seed % 2 else 1)) * rng.random((size, size))
    linked = rng.random((size, size)) < rng.choice([0.15, 0.5, 1.0])
    generator *= linked | np.roll(np.eye(size, dtype=bool), 1, axis=1)
    np.fill_diagonal(generator, 0)
    np.fill_diagonal(generator, -generator.sum(axis=1))
    rates = 10 ** rng.uniform(-3, 3, size)
    initial = rng.dirichlet(np.ones(size)) if rng.random() < 0.5 else np.eye(size)[0]
    typical_rate = wl.MarkovEnvironment(generator).initial @ rates
    model = wl.WearModel(wl.MarkovEnvironment(generator, initial), rates)
    return model, typical_rate * 10 ** rng.uniform(-2, 2)


def answer(make, times=None):
    """The distribution, the times, its cdf and sf at them, and whether it warned."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        life = make()
        if times is None:
            times = np.abs(life.mean() + life.std() * np.linspace(-6, 8, 15))
            times = np.concatenate([times, np.geomspace(*life.support(), 12)[1:-1]])
        return life, times, np.array([life.cdf(times), life.sf(times)]), bool(caught)


def rivals(model, threshold, life):
    """The other routes to the same distribution, the most independent first."""
    arrays = model.environment.generator, model.rates, model.environment.initial
    if life.method != "uniformization":
        yield "uniformization", lambda: model.lifetime(threshold, method="uniformization")
    # With a tighter tolerance the rays use other nodes, so they also check themselves.
    yield "rays", lambda: MarkovDistribution(arrays, True, threshold, "rays", 1e-10)


def check(seed):
    model, threshold = random_model(seed)
    start = time.process_time()
    life, times, values, warned = answer(lambda: model.lifetime(threshold))
    row = {"seed": seed, "seconds": time.process_time() - start, "warned": warned}
    for name, make in rivals(model, threshold, life):
        with contextlib.suppress(wl.LimitError):
            rival, _, others, _ = answer(make, times)
            gaps = np.abs(values - others)
            row |= {"method": life.method, "rival": name, "gap": gaps.max()}
            row["excess"] = gaps.max() / (life.error + rival.error)
            row["digits"] = (gaps[others >= 1e-12] / others[others >= 1e-12]).max()
            break
    return row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    with threads(1):
        rows = [
            check(seed) for seed in tqdm(range(args.first, args.first + args.models), disable=None)
        ]
    silent = [row for row in rows if not row["warned"]]
    seconds = [row["seconds"] for row in rows]
    pairs = Counter((row["method"], row["rival"]) for row in rows)
    summary = [
        ("models", len(rows)),
        *((f'answered by "{own}", checked by {rival}', n) for (own, rival), n in pairs.items()),
        ("warned", len(rows) - len(silent)),
        ("off by more than tol, with no warning", sum(row["gap"] > TOL for row in silent)),
        ("off by more than the stated errors", sum(row["excess"] > 1 for row in rows)),
        ("largest difference, with no warning", f"{max(row['gap'] for row in silent):.1e}"),
        ("largest relative difference above 1e-12", f"{max(row['digits'] for row in silent):.1e}"),
        ("seconds for 25 times: median, worst", f"{np.median(seconds):.3f}, {max(seconds):.1f}"),
    ]
    print_table(["check", "result"], summary)
    for row in rows:
        if row["warned"] or row["excess"] > 1 or row["digits"] > 1e-6 or row["seconds"] > 5:
            print(row)


if __name__ == "__main__":
    main()
