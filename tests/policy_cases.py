"""Models of every kind, each beside the same as bare numbers. The threshold is 10."""

import numpy as np
from scipy import stats

import wearline as wl
from policy_support import Plant

TWO = [[-0.06, 0.06], [0.15, -0.15]]
THREE = [[-0.06, 0.02, 0.04], [0.08, -0.17, 0.09], [0.43, 0.35, -0.78]]
COSTS = {"planned": 1, "failure": 4, "inspection": 0.02}
EXACT, SAMPLED = "dynamic_programming", "monte_carlo"

RATES, SEASONS, SWAP = [0.25, 1.5], [TWO, [[-0.3, 0.3], [0.05, -0.05]]], [[0, 1], [1, 0]]
FACTOR, PARIS = stats.lognorm(0.3), {"start": 1.0, "straighten": np.log, "bend": np.exp}


def markov(generator, rates, **options):
    return wl.WearModel(wl.MarkovEnvironment(generator), rates, **options)


def exponential(random, size):
    return random.exponential(size=size)


def lognormal(random, size):
    return random.lognormal(0, 0.3, size)


def weibull_stays(random, states):
    return random.weibull(3, states.size) * np.array([12, 4])[states]


def _semi_markov():
    laws = [stats.weibull_min(3, scale=scale) for scale in (12, 4)]
    return wl.WearModel(wl.SemiMarkovEnvironment(SWAP, laws), RATES)


# The model, its twin, the options of `inspection_policy` and the method that it should choose.
CASES = {
    "plain": (markov(THREE, [0.25, 0.5, 2]), Plant(THREE, [0.25, 0.5, 2], 10), {}, EXACT),
    "zero rate": (markov(TWO, [0, 1.5]), Plant(TWO, [0, 1.5], 10), {}, EXACT),
    "shocks": (
        markov(TWO, RATES, shocks=wl.Shocks([0.05, 1], stats.expon())),
        Plant(TWO, RATES, 10, shock_rates=[0.05, 1], shock_size=exponential),
        {},
        EXACT,
    ),
    "fixed shocks": (
        markov(TWO, [0, 1.5], shocks=wl.Shocks(0.1, 2)),
        Plant(TWO, [0, 1.5], 10, shock_rates=0.1, shock_size=2),
        {},
        EXACT,
    ),
    "hidden": (markov(TWO, RATES), Plant(TWO, RATES, 10), {"hidden": True, "downtime": 0.5}, EXACT),
    "growth": (
        markov(TWO, [0.05, 0.3], growth=wl.ParisLaw(2)),
        Plant(TWO, [0.05, 0.3], 10, **PARIS),
        {"wear": 1},
        EXACT,
    ),
    "growth and shocks": (
        markov(TWO, [0.05, 0.3], growth=wl.ParisLaw(2), shocks=wl.Shocks(0.1, stats.expon())),
        Plant(TWO, [0.05, 0.3], 10, shock_rates=0.1, shock_size=exponential, **PARIS),
        {"wear": 1},
        EXACT,
    ),
    "seasons": (
        wl.WearModel(wl.SeasonalEnvironment(SEASONS, [13, 13]), [[0.25, 0.3], [1, 1.5]]),
        Plant(SEASONS, [[0.25, 1], [0.3, 1.5]], 10, season=13.0),
        {},
        SAMPLED,
    ),
    "semi-Markov": (_semi_markov(), Plant(SWAP, RATES, 10, stays=weibull_stays), {}, SAMPLED),
    "scatter": (
        markov(TWO, RATES, scatter=FACTOR, shocks=wl.Shocks(0.1, 1)),
        Plant(TWO, RATES, 10, scatter=lognormal, shock_rates=0.1, shock_size=1),
        {},
        SAMPLED,
    ),
    "uncertainty": (
        markov(TWO, RATES, uncertainty=FACTOR),
        Plant(TWO, RATES, 10, uncertainty=FACTOR.ppf),
        {},
        SAMPLED,
    ),
    "noise": (
        markov(TWO, RATES, noise=0.5),
        Plant(TWO, RATES, 10, noise=0.5),
        {"hidden": True, "downtime": 0.2},
        SAMPLED,
    ),
    "random levels": (
        markov(TWO, RATES, baseline=100, falling=True),
        Plant(TWO, RATES, lambda r, n: r.uniform(9, 12, n), lambda r, n: r.uniform(0, 2, n)),
        {"threshold": stats.uniform(88, 3), "wear": stats.uniform(98, 2)},
        SAMPLED,
    ),
}
