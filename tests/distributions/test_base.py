"""What the base class derives from a CDF, against laws that SciPy knows in closed form."""

import numpy as np
import pytest
from scipy import stats

import wearline as wl
from support import fatigue_crack
from wearline.distributions.laws import as_law


class FromCdf(wl.Distribution):
    method, error = "exact", 0.0

    def __init__(self, law):
        self.law = law

    def support(self):
        return self.law.support()

    def _cdf(self, t):
        return self.law.cdf(t)

    def _sf(self, t):
        return self.law.sf(t)

    def _pdf(self, t):
        return self.law.pdf(t)


LAWS = [stats.weibull_min(0.5, scale=3e6), stats.beta(0.4, 2), stats.gamma(40, loc=2, scale=1e-4)]


@pytest.mark.parametrize("law", LAWS)
def test_derived_quantities(law):
    derived, levels = FromCdf(law), np.array([1e-12, 0.01, 0.5, 0.9])
    np.testing.assert_allclose(derived.ppf(levels), law.ppf(levels), rtol=1e-12)
    np.testing.assert_allclose(derived.isf(levels), law.isf(levels), rtol=1e-12)
    np.testing.assert_allclose(derived.interval(0.9), law.interval(0.9), rtol=1e-12)
    assert derived.mean() == pytest.approx(law.mean(), rel=1e-10)
    assert derived.std() == pytest.approx(law.std(), rel=1e-9)
    assert derived.hazard(law.median()) == pytest.approx(2 * law.pdf(law.median()))


def test_derived_transform():
    s = np.array([0, 0.3, 1 + 20j])
    np.testing.assert_allclose(FromCdf(stats.gamma(2.5)).lst(s), (1 + s) ** -2.5, atol=1e-11)


def test_random_values_follow_the_law_and_the_seed():
    life = fatigue_crack(3).lifetime(1.0)
    sample = life.rvs(20_000, random_state=1)
    assert stats.kstest(sample, life.cdf).pvalue > 0.01
    assert life.rvs((2, 3), 5).tolist() == life.rvs((2, 3), np.random.default_rng(5)).tolist()
    assert np.ndim(life.rvs()) == 0


def test_levels_outside_zero_to_one_are_refused():
    with pytest.raises(ValueError, match="probabilities from 0 to 1"):
        fatigue_crack().lifetime(1.0).ppf(10)


@pytest.mark.parametrize(
    ("law", "median"),
    [
        (2.5, 2.5),
        (stats.expon, np.log(2)),
        (stats.Uniform(a=1, b=3), 2),
        (stats.exp(stats.Normal()), 1),
        (stats.poisson(3), 3),
        (stats.rv_discrete(values=([1, 4], [0.3, 0.7])), 4),
    ],
)
def test_the_adapter_takes_every_kind_of_law(law, median):
    adapted = as_law(law, "up")
    assert adapted.median() == pytest.approx(median)
    assert adapted.cdf(median) >= 0.5 - 1e-15
    assert adapted.atoms.masses.sum() in (0, pytest.approx(1))


@pytest.mark.parametrize(
    ("law", "message"),
    [
        (stats.norm(5), "up can be negative"),
        (stats.gamma, "no parameters"),
        (stats.gamma(-1), "SciPy rejects"),
        (stats.gamma([1, 2]), "arrays for parameters"),
        (-1, "up is -1"),
        ("weibull", "give a scipy.stats distribution"),
    ],
)
def test_the_adapter_refuses_what_is_no_law(law, message):
    with pytest.raises(ValueError, match=message):
        as_law(law, "up")
