import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import wearline as wl


def closed_form_mean(p, k):
    return (1 - p) / (2 - p) ** 2 * (1 - (p - 1) ** k) + k / (2 - p)


@pytest.mark.parametrize("k", [1, 2, 7, 1000, 100_000])
@pytest.mark.parametrize("p", [0.0, 0.01, 0.5, 0.93, 1.0])
def test_the_mean_of_proposition_2_1(p, k):
    life = wl.StepWear({1: p, 2: 1 - p}).lifetime(k)
    assert life.mean() == pytest.approx(closed_form_mean(p, k), rel=1e-13)


def test_the_mean_of_proposition_3_1():
    life = wl.StepWear.from_brownian(0.1, 0.02).lifetime(1.5, wear=0.2)
    assert life.mean() == pytest.approx(0.02 * closed_form_mean(1 / (1 + np.exp(-0.75)), 13), 1e-13)


def test_rounding_does_not_add_a_step():
    life = wl.StepWear({1: 1}, size=0.01, period=0.1).lifetime(0.07)
    assert (life.pmf(0.7), life.cdf(0.7), life.cdf(0.69)) == (1, 1, 0)


def test_tails_keep_their_digits():
    life, n = wl.StepWear({1: 0.5, 2: 0.5}).lifetime(400), np.array([205, 270, 390])
    assert life.sf(n) == pytest.approx(stats.binom.cdf(399 - n, n, 0.5), rel=1e-10, abs=0)
    assert life.cdf(n) == pytest.approx(stats.binom.sf(399 - n, n, 0.5), rel=1e-10, abs=0)


@given(st.dictionaries(st.integers(1, 30), st.integers(1, 9), min_size=1), st.integers(1, 80))
def test_the_pmf_against_plain_convolution(weights, k):
    step = np.bincount(list(weights), list(weights.values())) / sum(weights.values())
    sums, alive = np.ones(1), [1.0]
    for _ in range(k):
        sums = np.convolve(sums, step)[:k]
        alive.append(sums.sum())
    life, counts = wl.StepWear({j: step[j] for j in weights}).lifetime(k), np.arange(1, k + 1)
    assert life.pmf(counts) == pytest.approx(-np.diff(alive), abs=1e-14)
    assert life.var() == pytest.approx(-np.diff(alive) @ (counts - life.mean()) ** 2, abs=1e-10)


@pytest.mark.parametrize("k", [1, 6, 100_000])
def test_exponential_waits(k):
    life = pickle.loads(
        pickle.dumps(wl.StepWear({1: 1}, period=2, waits="exponential").lifetime(k))
    )
    erlang = stats.gamma(k, scale=2)
    times = erlang.ppf([1e-9, 0.3, 1 - 1e-9])
    for name in ("cdf", "sf", "pdf"):
        assert getattr(life, name)(times) == pytest.approx(getattr(erlang, name)(times), 1e-8, 0)
    assert (life.mean(), life.var()) == pytest.approx((2 * k, 4 * k))


@pytest.mark.parametrize("steps", [{}, {0: 1}, {1.5: 1}, {1: 0.5}, {1: -1, 2: 2}, [0.5, 0.5]])
def test_steps_that_make_no_sense(steps):
    with pytest.raises(wl.InputError, match="steps"):
        wl.StepWear(steps)
