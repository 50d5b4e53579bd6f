"""A Markov life with scatter, over the same life without: python benches/variation.py.

A forecast is the mean, five quantiles and the CDF at 400 times. A law that is new must also be
tabulated, and later lives and models reuse its table.
"""

import copy
import functools

import numpy as np
from scipy import stats

import wearline as wl
from harness import best_time, duration, print_table, threads

LEVELS = [0.01, 0.1, 0.5, 0.9, 0.99]
LAWS = {
    "lognormal 0.1": stats.lognorm(0.1),
    "lognormal 0.25": stats.lognorm(0.25),
    "lognormal 0.5": stats.lognorm(0.5),
    "uniform ±20%": stats.uniform(0.8, 0.4),
}


def cases():
    """An environment, its rates and a threshold, by name."""
    for states, switches in [(2, 10), (5, 30), (5, 1000), (20, 100)]:
        moves = np.random.default_rng(states).random((states, states)) * (1 - np.eye(states))
        generator = moves / moves.sum(axis=1, keepdims=True) - np.eye(states)
        parts = wl.MarkovEnvironment(generator), np.linspace(0.4, 1.6, states), switches
        yield f"{states} states, {switches:,} switches", parts


def forecast(build, threshold):
    life = build().lifetime(threshold)
    mean, quantiles = life.mean(), life.ppf(LEVELS)
    return mean, life.cdf(np.linspace(quantiles[0] / 2, 1.2 * quantiles[-1], 400))


def row(name, environment, rates, threshold):
    def seconds(build):
        return best_time(functools.partial(forecast, build, threshold), 0.2)[0]

    def fresh(law):
        return wl.WearModel(environment, rates, scatter=copy.copy(law))

    cells = []
    for law in LAWS.values():
        plain = seconds(lambda: wl.WearModel(environment, rates))
        known = seconds(functools.partial(wl.WearModel, environment, rates, scatter=law))
        cells.append(
            f"{known / plain:.1f}x ({seconds(functools.partial(fresh, law)) / plain:.1f}x)"
        )
    return [name, duration(plain), *cells]


def main():
    with threads(1):
        print_table(["model", "without", *LAWS], [row(name, *parts) for name, parts in cases()])


if __name__ == "__main__":
    main()
