"""A CDF that stops at the steps of a life, against routes that do not."""

import mpmath
import numpy as np
import pytest
from scipy import stats

import wearline as wl

# Below this, only `logcdf` promises digits.
FLOOR = 1e-18
LINKS = {
    "dense": lambda size, rng: rng.uniform(1, 2, (size, size)),
    "ring": lambda size, rng: np.roll(np.eye(size), 1, axis=1),
    "one way": lambda size, rng: np.eye(size, k=1) * rng.uniform(0.5, 1, size),
    "ladder": lambda size, rng: np.eye(size, k=1) + np.eye(size, k=-1) * rng.uniform(0.5, 2),
}


def model(links, rates, initial=0):
    links = links * (1 - np.eye(len(rates)))
    generator = links - np.diag(links.sum(axis=1))
    return wl.WearModel(wl.MarkovEnvironment(generator, initial), rates)


@pytest.mark.parametrize("size", range(2, 10))
@pytest.mark.parametrize("kind", LINKS)
def test_the_cdf_and_the_sf_add_to_one(kind, size, instruction_set):
    """The sf has a table of its own, with every step."""
    rng = np.random.default_rng(size)
    links, rates = LINKS[kind](size, rng), rng.uniform(0.15, 1, size)
    rates[0] = [rates[0], 0, rates[-1] * (size > 2)][size % 3]
    initial = rng.dirichlet(np.ones(size)) if size % 2 else 0
    unit = model(rng.uniform(3, 20) * links / links.sum(axis=1).max(), rates, initial)
    life, knots = unit.lifetime(1.0, method="uniformization"), 1 / rates[rates > 0]
    times = np.concatenate([knots, np.nextafter(knots, 0), rng.uniform(1, 8, 50), [50, 1e9]])
    cdf = life.cdf(times)
    assert np.abs(cdf + life.sf(times) - 1).max() <= 2 * life.error
    assert np.abs(unit.cdf_grid([0.5, 1.0], times)[1] - cdf).max() <= 1e-9


@pytest.mark.parametrize("pauses", [2, 20, 60])
def test_an_early_tail_keeps_its_digits(pauses, instruction_set):
    """Wear at rate 1, with a Poisson number of exponential pauses."""
    life = model(pauses * np.ones((2, 2)), [1, 0]).lifetime(1.0, method="uniformization")
    idle = np.array([0, 2**-20, 2**-7, 0.125, 0.5, 1, 1.5, 2, 4])

    def cdf(time):
        def term(n):
            done = mpmath.gammainc(n, 0, pauses * time, regularized=True) if n else 1
            return mpmath.exp(-pauses) * mpmath.mpf(pauses) ** n / mpmath.factorial(n) * done

        return float(mpmath.fsum(map(term, range(3 * pauses + 30))))

    exact = np.array([cdf(time) for time in idle])
    np.testing.assert_allclose(life.cdf(1 + idle), exact, rtol=1e-10, atol=FLOOR)
    assert np.abs(life.cdf(1 + idle) - exact).max() <= life.error


def test_a_long_delay_before_any_wear():
    """Such a life has few steps, and yet fails early only by taking many."""
    life = model(10 * np.eye(31, k=1), [0] * 30 + [1]).lifetime(0.25, method="uniformization")
    delays = np.array([2**-6, 0.25, 1, 2, 3, 4, 6, 9])
    exact = stats.gamma.cdf(delays, 30, scale=0.1)
    np.testing.assert_allclose(life.cdf(0.25 + delays), exact, rtol=1e-10, atol=FLOOR)
    assert np.abs(life.cdf(0.25 + delays) - exact).max() <= life.error


def test_times_in_any_order_and_number(instruction_set):
    life = model(5 * np.ones((5, 5)), 1.25 / np.arange(1, 6)).lifetime(1.0)
    times = np.linspace(0.7, 4.1, 10_000)
    cdf, order = life.cdf(times), np.random.default_rng(0).permutation(times.size)
    np.testing.assert_allclose(life.cdf(times[order]), cdf[order], rtol=1e-13)
    assert np.diff(cdf).min() > -life.error
