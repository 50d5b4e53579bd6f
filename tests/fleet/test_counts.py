"""The number of failures without shocks, against references, closed forms and simulation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import wearline as wl
from fleet_support import BAND, GENERATOR, PATHS, RATES, distance, doses, renewals
from support import reference

SITE = wl.MarkovEnvironment(GENERATOR, 0)
STEADY = wl.MarkovEnvironment([[0.0]])
WEARS = np.array([0.0, 2.0, 2.0, 5.5, 9.0])
SCATTER = stats.lognorm(0.3)


@pytest.mark.parametrize("case", reference("fleets"), ids=lambda case: str(case["time"]))
def test_reference_fleets(case):
    scatter = stats.lognorm(case["scatter_sigma"]) if case["scatter_sigma"] else None
    model = wl.WearModel(wl.MarkovEnvironment(case["generator"]), case["rates"], scatter=scatter)
    fleet = wl.Fleet(model, case["threshold"], case["wear"], state=case["state"])
    count = fleet.failures(case["time"], case["replace"])
    assert count.cdf(np.arange(len(case["cdf"]))) == pytest.approx(case["cdf"], abs=2e-3)
    assert count.method != "monte_carlo" and count.error <= 1.1e-4
    spares = fleet.spares(case["time"], 0.9, replace=case["replace"])
    assert count.cdf(spares - 1) < 0.9 <= count.cdf(spares)


@pytest.mark.parametrize("size", [1, 40, 100_000])
def test_a_shared_factor_mixes_binomial_laws(size, instruction_set):
    shared = stats.lognorm(0.2)
    model = wl.WearModel(STEADY, [1.0], scatter=SCATTER, uncertainty=shared)
    count = wl.Fleet(model, 10, size).failures(9)
    counts = np.unique(np.linspace(0, size, 9).astype(int))
    scores = np.linspace(-7, 7, 20_001)
    chances = SCATTER.sf(10 / 9 / np.exp(0.2 * scores))
    exact = integrate.trapezoid(
        stats.binom.cdf(counts[:, None], size, chances) * stats.norm.pdf(scores), scores
    )
    assert np.abs(count.cdf(counts) - exact).max() <= count.error <= 1.1e-4


def test_many_different_wears_are_a_poisson_binomial_law():
    wears = np.random.default_rng(0).uniform(0, 10, 2000)
    count = wl.Fleet(wl.WearModel(STEADY, [1.0], scatter=SCATTER), 10, wears).failures(4)
    masses = np.ones(1)
    for chance in SCATTER.sf((10 - wears) / 4):
        masses = np.convolve(masses, [1 - chance, chance])
    assert np.abs(count.cdf(np.arange(2001)) - masses.cumsum()).max() <= count.error <= 1.1e-4


@pytest.mark.parametrize("shape", [1, 5])
def test_gamma_lives_renew_as_every_so_many_poisson_events(shape):
    model = wl.WearModel(STEADY, [1.0], scatter=stats.invgamma(shape, scale=shape))
    count = wl.Fleet(model, 10, 30).failures(35, replace=True)
    one = -np.diff(stats.poisson.sf(shape * np.arange(40) - 1, 3.5 * shape))
    masses = np.polynomial.polynomial.polypow(one, 30)
    assert np.abs(count.cdf(np.arange(masses.size)) - masses.cumsum()).max() <= count.error < 2e-4


def test_noise_with_scatter_and_a_shared_factor():
    model = wl.WearModel(STEADY, [1.0], noise=0.7, scatter=SCATTER, uncertainty=stats.lognorm(0.2))
    fleet, (scores, weights) = wl.Fleet(model, 10, 20), special.roots_hermitenorm(60)
    weights /= weights.sum()
    factors = np.exp(0.2 * scores[:, None] + 0.3 * scores)
    chances = special.gammaincc(9 / 0.7, 10 / 0.7 / factors) @ weights
    exact, count = stats.binom.cdf(np.arange(21)[:, None], 20, chances) @ weights, fleet.failures(9)
    assert np.abs(count.cdf(np.arange(21)) - exact).max() <= count.error < 2e-4
    assert fleet.lifetime(8).sf(9) == pytest.approx(exact[7], abs=1e-4)


def test_noise_alone_gives_a_binomial_law():
    count = wl.Fleet(wl.WearModel(STEADY, [1.0], noise=0.7), 10, 20).failures(9)
    exact = stats.binom.cdf(np.arange(21), 20, special.gammaincc(9 / 0.7, 10 / 0.7))
    assert count.cdf(np.arange(21)) == pytest.approx(exact, abs=1e-5)


def lognormal(random):
    return lambda shape: random.lognormal(0, 0.3, shape)


def test_growth_falling_readings_and_a_shared_factor():
    random, shared = np.random.default_rng(1), stats.uniform(0.7, 0.6)
    options = {"scatter": SCATTER, "uncertainty": shared, "baseline": 100, "falling": True}
    model = wl.WearModel(SITE, 10 * RATES, growth=wl.PowerGrowth(0.5), **options)
    count = wl.Fleet(model, 90, 100 - WEARS).failures(30, replace=True)
    dose, factor = 10 * doses([30], random)[0][0] * shared.rvs(PATHS, random), lognormal(random)
    first = (100 - WEARS**2) / factor((PATHS, 5))
    assert distance(count, renewals(first, dose, lambda shape: 100 / factor(shape))) < BAND


def test_a_random_threshold_lies_beyond_a_working_units_wear():
    random, threshold, new = np.random.default_rng(2), stats.uniform(8, 4), stats.uniform(0, 3)
    count = wl.Fleet(wl.WearModel(SITE, RATES), threshold, WEARS, wear=new).failures(20, True)
    first = random.uniform(np.maximum(WEARS, 8), 12, (PATHS, 5)) - WEARS

    def life(shape):
        return random.uniform(8, 12, shape) - random.uniform(0, 3, shape)

    assert distance(count, renewals(first, doses([20], random)[0][0], life)) < BAND


def test_two_batches_of_units():
    random, batches = np.random.default_rng(3), stats.rv_discrete(values=([0.8, 1.3], [0.5, 0.5]))
    count = wl.Fleet(wl.WearModel(SITE, RATES, scatter=batches()), 10, WEARS).failures(20, True)
    first = (10 - WEARS) / random.choice([0.8, 1.3], (PATHS, 5))
    sample = renewals(first, doses([20], random)[0][0], lambda s: 10 / random.choice([0.8, 1.3], s))
    assert distance(count, sample) < BAND


def test_semi_markov_stays():
    random, laws = np.random.default_rng(4), [stats.gamma(3, scale=4), stats.gamma(2, scale=3)]
    model = wl.WearModel(wl.SemiMarkovEnvironment([[0, 1], [1, 0]], laws), RATES, scatter=SCATTER)
    count = wl.Fleet(model, 10, WEARS, state=0).failures(30, replace=True)
    dose = doses([30], random, lambda random, state, now: random.gamma(3 - state, 4 - state))[0][0]
    factor = lognormal(random)
    assert (
        distance(count, renewals((10 - WEARS) / factor((PATHS, 5)), dose, lambda s: 10 / factor(s)))
        < BAND
    )


def test_the_kth_failure_with_semi_markov_stays():
    random, laws = np.random.default_rng(6), [stats.gamma(3, scale=4), stats.gamma(2, scale=3)]
    model = wl.WearModel(wl.SemiMarkovEnvironment([[0, 1], [1, 0]], laws), RATES, scatter=SCATTER)
    life, times = wl.Fleet(model, 10, WEARS, state=0).lifetime(2), [8, 12, 16, 20]
    reached = doses(times, random, lambda random, state, now: random.gamma(3 - state, 4 - state))[0]
    second = np.sort((10 - WEARS) / lognormal(random)((PATHS, 5)))[:, 1]
    assert life.cdf(times) == pytest.approx((reached >= second).mean(axis=1), abs=BAND)
    assert life.method != "monte_carlo"


def test_seasons_from_a_date():
    # It turns harsh only in the second half of the year, and then stays so.
    generators = [np.zeros((2, 2)), [[-0.05, 0.05], [0, 0]]]
    site = wl.SeasonalEnvironment(generators, [181.25, 184], 0, time_unit="days")
    fleet = wl.Fleet(wl.WearModel(site, RATES, scatter=SCATTER), 10, WEARS, start="2027-06-21")
    random = np.random.default_rng(5)
    dose = doses(
        [30], random, lambda random, state, now: 10 + 99 * state + random.exponential(20, PATHS)
    )[0][0]
    factor = lognormal(random)
    sample = renewals((10 - WEARS) / factor((PATHS, 5)), dose, lambda shape: 10 / factor(shape))
    assert distance(fleet.failures("2027-07-21", replace=True), sample) < BAND


def test_noisy_replacements_agree_with_simulated_gamma_processes():
    uncertainty = stats.lognorm(0.3)
    model = wl.WearModel(SITE, RATES, noise=1.0, scatter=SCATTER, uncertainty=uncertainty)
    exact, drawn = (
        wl.Fleet(model, 10, [0, 6, 6], method=method, tol=tol)
        for method, tol in (("auto", 1e-3), ("monte_carlo", 1.2e-2))
    )
    counts = np.arange(30)
    assert exact.failures(20, True).cdf(counts) == pytest.approx(
        drawn.failures(20, True).cdf(counts), abs=1.2e-2
    )


@settings(max_examples=6)
@given(
    st.lists(st.floats(0, 10), min_size=1, max_size=30),
    st.floats(1, 30),
    st.sampled_from([None, SCATTER, stats.gamma(9, scale=0.1)]),
    st.floats(0, 0.99),
)
def test_the_answers_agree_with_one_another(wears, time, scatter, share):
    model = wl.WearModel(SITE, RATES, scatter=scatter)
    fleet, k = wl.Fleet(model, 10, wears), 1 + int(share * len(wears))
    count, chances = fleet.failures(time), fleet.by_unit(time)[time]
    assert chances.iloc[0] == pytest.approx(model.lifetime(10, wear=wears[0]).cdf(time), abs=2e-4)
    assert count.mean() == pytest.approx(chances.sum(), abs=2e-4 * len(wears))
    assert fleet.lifetime(k).cdf(time) == pytest.approx(count.sf(k - 1), abs=3e-4)
    counts = np.arange(len(wears) + 1)
    assert (fleet.failures(time, True).cdf(counts) <= count.cdf(counts) + 3e-4).all()


def test_identical_units_fail_together_and_on_time():
    fleet = wl.Fleet(wl.WearModel(STEADY, [0.1]), 0.3, 7)
    assert [fleet.spares(time) for time in (0, 2.9, 3, 8.9, 9)] == [0, 0, 7, 14, 21]
    assert fleet.lifetime(1).median() == fleet.lifetime(7).median() == pytest.approx(3)
