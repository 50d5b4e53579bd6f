import numpy as np
import pytest
from scipy import stats

import wearline as wl
from support import fatigue_crack
from wearline._core.simulation import Simulator
from wearline.distributions import sampling
from wearline.distributions.empirical import Empirical
from wearline.distributions.laws import as_law

SIZE = 100_000


def draw(sampler):
    """The time until a unit leaves a state without wear for one that fails it at once."""
    first, last = (1.0, 0, 1, sampler), (1.0, 1, 1, sampling.fixed_sampler(1.0))
    values = np.empty(SIZE)
    Simulator(([first], [first, last]), [0.0, 1e300], [], None).sample(1e-20, np.inf, 5, 0, values)
    return Empirical(values)


LAWS = {
    "exponential": lambda: stats.expon(2, 3),
    "gamma": lambda: stats.gamma(a=0.3, scale=4),
    "weibull": lambda: stats.weibull_min(1.7, 1, scale=2),
    "lognormal": lambda: stats.lognorm(0.8, scale=1e6),
    "uniform": lambda: stats.uniform(1, 2),
    "fixed": lambda: 2.5,
    "infinite density": lambda: stats.beta(0.1, 0.5),
    "heavy tail": lambda: stats.pareto(1.2),
    "discrete": lambda: stats.poisson(3),
    "random variable": lambda: stats.make_distribution(stats.gamma)(a=2.0),
    "phase-type": lambda: wl.PhaseType([0.3, 0.7], [[-2, 1], [0.25, -0.5]]),
    "stiff phase-type": lambda: wl.PhaseType([1, 0], [[-1e4, 1e4], [1e4, -1e4 - 1]]),
    "atoms": lambda: fatigue_crack(0.1).lifetime(1.0),
    "may never end": lambda: wl.WearModel(
        wl.MarkovEnvironment([[-2, 1, 1], [1, -1, 0], [0, 0, 0]], 0), [1, 2, 0]
    ).lifetime(1.0),
}


@pytest.mark.parametrize("name", LAWS)
def test_draws_follow_the_law(name):
    law = as_law(LAWS[name](), "law")
    sample, points = draw(sampling.sampler(law)), law.ppf(np.linspace(0.03, 0.97, 30) * law.mass)
    points = np.r_[points, law.atoms.times, np.inf] + 1e-300
    assert np.abs(sample.cdf(points) - law.cdf(points)).max() < sample.error


@pytest.mark.parametrize("law", [stats.weibull_min(0.5), stats.pareto(1.2), stats.triang(0.3)])
def test_a_table_is_accurate_in_the_body_and_the_tail(law):
    times, survival = sampling._table(as_law(law, "law"), 0.0)
    levels = np.r_[np.linspace(1e-3, 1 - 1e-3, 5000), np.geomspace(1e-10, 1e-3, 100)]
    miss = np.abs(np.interp(law.isf(levels), times, survival) - levels)
    assert (miss < np.minimum(1e-8, 1e-4 * levels)).all()


def test_what_is_left_after_an_age():
    law, t = stats.weibull_min(2.5), np.linspace(0, 0.3, 30)
    sample = draw(sampling.remainder_sampler(as_law(law, "law"), 4.5))
    assert np.abs(sample.sf(t) - law.sf(4.5 + t) / law.sf(4.5)).max() < sample.error


@pytest.mark.parametrize(
    ("law", "left"),
    [
        (2.0, stats.uniform(0, 2)),
        (stats.expon(), stats.expon()),
        (stats.lomax(1.1), stats.lomax(0.1)),
    ],
)
def test_what_is_left_at_a_random_instant(law, left):
    sample, levels = draw(sampling.equilibrium_sampler(as_law(law, "law"))), np.linspace(0.05, 0.9)
    assert np.abs(sample.cdf(left.ppf(levels)) - levels).max() < sample.error
