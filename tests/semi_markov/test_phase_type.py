import numpy as np
import pytest
from scipy import stats

import wearline as wl


def test_erlang_is_a_gamma_law():
    law, exact, times = wl.PhaseType.erlang(7, 2.0), stats.gamma(7, scale=0.5), [0.05, 3.0, 25.0]
    for name in ("cdf", "sf", "pdf"):
        np.testing.assert_allclose(getattr(law, name)(times), getattr(exact, name)(times), 1e-10)
    assert (law.moment(3), law.ppf(0.1)) == pytest.approx((exact.moment(3), exact.ppf(0.1)))


@pytest.mark.parametrize("c2", [1 / 50, 1 / 7, 0.2, 0.3, 1 / 3, 0.5, 0.7, 1.0, 1.5, 30.0])
def test_matched_moments_are_exact(c2):
    moments = [3.0, 9 * (1 + c2)] + [27 * 2 * (1 + c2) ** 2] * (c2 > 1)
    law = wl.PhaseType.from_moments(*moments)
    np.testing.assert_allclose([law.moment(n + 1) for n in range(len(moments))], moments, 1e-10)
    assert law.initial.size == max(2, np.ceil(1 / c2 - 1e-9))


def test_moments_out_of_reach_are_reported():
    with pytest.warns(wl.AccuracyWarning, match="only two moments"):
        assert wl.PhaseType.from_moments(1, 3, 10).moment(2) == pytest.approx(3)
    with pytest.warns(wl.AccuracyWarning, match="max_phases=20"):
        assert wl.PhaseType.from_moments(1, 1.0001, max_phases=20).initial.size == 20


@pytest.mark.parametrize(
    "truth", [stats.weibull_min(0.5, scale=1e6), stats.lognorm(1.2), stats.weibull_min(3)]
)
@pytest.mark.parametrize("cutoff", [None, 0.7])
def test_em_follows_the_law(truth, cutoff):
    rng = np.random.default_rng(0)
    lives = truth.rvs(5000, random_state=rng)
    limits = np.inf if cutoff is None else truth.ppf(rng.uniform(cutoff - 0.5, 1, lives.size))
    law = wl.PhaseType.fit(np.minimum(lives, limits), censored=lives > limits)
    levels = np.linspace(0.005, 0.99, 200)
    assert np.abs(law.cdf(truth.ppf(levels)) - levels).max() < 0.03


def test_one_phase_is_the_exponential_estimate():
    law = wl.PhaseType.fit([1.0, 2.5, 7.3, 4.1], censored=[0, 0, 1, 0], phases=1)
    assert law.mean() == pytest.approx(14.9 / 3, rel=1e-9)


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([], {}, "list of times"),
        ([1, -1], {}, r"samples\[1\]"),
        ([1, 2], {"censored": [1, 1]}, "no complete time"),
        ([1, 2], {"censored": [1]}, "each of the 2"),
        ([1, 2], {"phases": 1000}, "past the limit"),
    ],
)
def test_em_refuses_bad_input(samples, options, message):
    with pytest.raises(ValueError, match=message):
        wl.PhaseType.fit(samples, **options)
