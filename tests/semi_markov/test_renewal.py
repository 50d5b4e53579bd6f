"""The direct solver and the surrogate, against references, the Markov solvers and simulation."""

import numpy as np
import pytest
from scipy import stats

import wearline as wl
from support import reference, reference_law

SWAP = [[0, 1], [1, 0]]
THREE = [[0, 0.7, 0.3], [0.5, 0, 0.5], [0.2, 0.8, 0]]
PATHS = 100_000


def model(transitions, holding, rates, initial=0, states=None):
    return wl.WearModel(wl.SemiMarkovEnvironment(transitions, holding, initial, states), rates)


def gap_to_simulation(law, sample):
    sample = np.sort(sample)
    points = np.quantile(sample[np.isfinite(sample)], np.linspace(0.001, 0.999, 60)) * (1 + 1e-9)
    return np.abs(law.cdf(points) - np.searchsorted(sample, points, "right") / sample.size).max()


@pytest.mark.parametrize("case", reference("semi_markov"))
def test_reference_values(case):
    unit = model(case["transitions"], list(map(reference_law, case["holding"])), case["rates"])
    life = unit.lifetime(case["threshold"])
    assert (life.method, life.error <= 1e-3) == ("renewal", True)
    assert np.abs(life.cdf(case["times"]) - case["cdf"]).max() < 2e-3
    assert life.mean() == pytest.approx(case["mean"], rel=1e-3)


@pytest.mark.parametrize("tol", [1e-3, 1e-4])
@pytest.mark.parametrize(
    ("rates", "threshold"), [([1, 0.2, 3], 4), ([1, 0, 3], 2), ([1, 2, 3], 2e5)]
)
@pytest.mark.parametrize("start", [{}, {"state": 1, "age": 0.8}])
def test_renewal_equals_the_markov_answer_on_phase_type_laws(tol, rates, threshold, start):
    laws = [wl.PhaseType.erlang(3, 2.0), wl.PhaseType.coxian([4, 0.5], [0.3]), stats.expon()]
    unit = model(THREE, laws, rates, initial=None)
    exact = unit.lifetime(threshold, **start)
    life = unit.lifetime(threshold, method="renewal", tol=tol, **start)
    times = exact.ppf(np.linspace(0.001, 0.999, 300))
    assert exact.method != "renewal"
    assert np.abs(life.cdf(times) - exact.cdf(times)).max() <= life.error <= tol
    assert life.mean() == pytest.approx(exact.mean(), rel=tol)


def test_a_tolerance_beyond_the_budget_warns_with_an_honest_error():
    unit = model(THREE, [stats.expon(), stats.gamma(2), stats.expon()], [1, 0.2, 3], initial=None)
    with pytest.warns(wl.AccuracyWarning):
        life = unit.lifetime(4, method="renewal", tol=1e-9)
    times = np.linspace(1, 20, 500)
    assert np.abs(life.cdf(times) - unit.lifetime(4).cdf(times)).max() <= life.error < 1e-3


HARD = {
    "infinite densities": (SWAP, [stats.beta(0.3, 0.4), stats.gamma(0.4)], [1, 0.3], 1.5),
    "a rate near zero": (SWAP, [stats.weibull_min(2), stats.weibull_min(0.6)], [1, 1e-7], 3),
    "a fixed stay": (SWAP, [0.7, stats.weibull_min(2)], [1, 0.3], 2),
    "heavy tail": (SWAP, [stats.weibull_min(2), stats.lognorm(2)], [1, 0.05], 3),
    "by pair": (
        THREE,
        {
            (0, 1): 0.5,
            (0, 2): stats.uniform(1, 2),
            (1, 0): stats.expon(),
            (1, 2): stats.weibull_min(3),
            (2, 0): stats.beta(2, 2),
            (2, 1): stats.expon(),
        },
        [1, 0, 2],
        4,
    ),
    "may stop": (
        [[0, 0.9, 0.1], [1, 0, 0], [0, 0, 0]],
        [stats.beta(2, 2), stats.weibull_min(2), None],
        [1, 2, 0],
        5,
    ),
}


@pytest.mark.parametrize("name", HARD)
@pytest.mark.parametrize("initial", [0, None])
def test_hard_cases_against_simulation(name, initial):
    *parts, threshold = HARD[name]
    unit = model(*parts, initial=0 if name == "may stop" else initial)
    life = unit.lifetime(threshold)
    noise = 1.95 / np.sqrt(PATHS)
    assert gap_to_simulation(life, unit.simulate(threshold, PATHS, seed=1)) < life.error + noise


def test_wear_and_grid_are_dual_to_the_lifetime():
    unit = model(SWAP, [stats.weibull_min(2), stats.beta(2, 3)], [1, 0.3])
    cdf = unit.lifetime(3).cdf(3.9)
    assert unit.wear(3.9).sf(3) == pytest.approx(cdf, abs=2e-3)
    assert unit.cdf_grid([2, 3], [3.0, 3.9])[1, 1] == pytest.approx(cdf, abs=2e-3)


@pytest.mark.parametrize("start", [{}, {"state": "cold", "age": 0.6, "wear": 0.2}])
def test_the_surrogate_speaks_in_the_users_labels_and_em_improves_it(start):
    laws = [stats.weibull_min(0.6), stats.weibull_min(2)]
    unit = model(SWAP, laws, {"hot": 1, "cold": 0.3}, "hot", ["hot", "cold"])
    times = np.linspace(3.1, 10, 30)
    direct, moments, em = (
        each.lifetime(3, tol=1e-4, **start).cdf(times)
        for each in (unit, unit.to_markov(), unit.to_markov("em", phases=6))
    )
    assert np.abs(em - direct).max() < min(0.01, np.abs(moments - direct).max())


def test_em_keeps_the_surrogate_of_an_infinite_density_mild_and_close():
    laws = [stats.gamma(0.2, scale=3), stats.weibull_min(2)]
    unit = model(SWAP, laws, [1, 0.3])
    surrogate, times = unit.to_markov("em"), np.linspace(3.1, 9.5, 30)
    assert -surrogate.environment.generator.min() < 110 / laws[0].mean()
    assert np.abs(surrogate.lifetime(3).cdf(times) - unit.lifetime(3).cdf(times)).max() < 0.01


def test_auto_simulates_a_curve_with_more_steps_than_renewal_resolves():
    laws = [stats.poisson(11.4, loc=1), stats.poisson(0.75, loc=1)]
    unit, tol = model(SWAP, laws, [0.275, 2.601]), 5e-3
    with pytest.warns(wl.AccuracyWarning):
        direct = unit.lifetime(1400, method="renewal", tol=tol)
    life = unit.lifetime(1400, tol=tol)
    assert (life.method, life.error <= tol) == ("monte_carlo", True)
    times = life.ppf(np.linspace(0.01, 0.99, 50))
    assert np.abs(life.cdf(times) - direct.cdf(times)).max() < direct.error + tol


# Each of these has a transform that dies away and then rises again, or ripples in its mean.
PEAKS = stats.rv_histogram(([1, 0, 1, 0, 1], [0.98, 1.02, 1.98, 2.02, 2.98, 3.02]), density=False)
IN_STEP = {
    "three lengths of rest": (SWAP, [PEAKS(), stats.expon(scale=0.3)], [0, 1], 3),
    "whole days of rest": (
        THREE,
        [stats.poisson(5.5, loc=1), stats.lognorm(0.3, scale=0.34), stats.lognorm(0.05, scale=0.2)],
        [0, 0.4, 0.97],
        1.13,
    ),
    "a skewed stay between fixed ones": (
        THREE,
        [stats.weibull_min(0.3, scale=0.12), stats.gamma(30, scale=2.3), 1.13],
        [0.11, 0.21, 2.39],
        150,
    ),
    "shifts": (SWAP, [stats.uniform(10.4, 2.1), stats.lognorm(0.05, scale=3.9)], [0.6, 0.1], 500),
    "a beat that only one stay keeps": (
        SWAP,
        [stats.uniform(0.59, 0.18), stats.lognorm(0.03, scale=0.245)],
        [1.026, 0.145],
        57.3,
    ),
    "fixed work, hardly any wear at rest": (
        SWAP,
        [stats.uniform(1.4, 0.07), 0.476],
        [1e-6, 0.25],
        6,
    ),
}


@pytest.mark.parametrize("name", IN_STEP)
def test_stays_that_keep_a_beat(name):
    *parts, threshold = IN_STEP[name]
    unit = model(*parts)
    life = unit.lifetime(threshold, method="renewal", tol=3e-3)
    lives = unit.simulate(threshold, PATHS, seed=1)
    assert gap_to_simulation(life, lives) < life.error + 1.95 / np.sqrt(PATHS)
    assert life.mean() == pytest.approx(lives.mean(), abs=0.015 * lives.std())
    assert life.std() == pytest.approx(lives.std(), rel=0.015)
