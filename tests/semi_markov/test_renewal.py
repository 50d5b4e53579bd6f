"""The direct solver and the surrogate, against references, the Markov solvers and simulation."""

import numpy as np
import pytest
from scipy import stats

import wearline as wl
from semi_markov_cases import CASES, PERIODIC, SWAP, THREE, hard_case, model
from support import reference, reference_law


@pytest.mark.parametrize("case", reference("semi_markov"))
def test_reference_values(case):
    unit = model(case["transitions"], list(map(reference_law, case["holding"])), case["rates"])
    life = unit.lifetime(case["threshold"])
    assert (life.method, life.error <= 1e-3) == ("renewal", True)
    assert np.abs(life.cdf(case["times"]) - case["cdf"]).max() < 2e-3
    assert life.mean() == pytest.approx(case["mean"], rel=1e-3)


@pytest.mark.parametrize("tight", [False, True])
@pytest.mark.parametrize(
    ("rates", "threshold", "tightest"),
    [([1, 0.2, 3], 4, 1e-4), ([1, 0, 3], 2, 2e-5), ([1, 0.2, 3], 40, 1e-5), ([1, 2, 3], 2e5, 1e-7)],
)
@pytest.mark.parametrize("start", [{}, {"state": 1, "age": 0.8}])
def test_renewal_equals_the_markov_answer_on_phase_type_laws(
    tight, rates, threshold, tightest, start
):
    tol = tightest if tight else 1e-3
    laws = [wl.PhaseType.erlang(3, 2.0), wl.PhaseType.coxian([4, 0.5], [0.3]), stats.expon()]
    unit = model(THREE, laws, rates, initial=None)
    exact = unit.lifetime(threshold, **start)
    life = unit.lifetime(threshold, method="renewal", tol=tol, **start)
    times = exact.ppf(np.linspace(0.001, 0.999, 300))
    assert exact.method != "renewal"
    assert np.abs(life.cdf(times) - exact.cdf(times)).max() <= life.error <= tol
    assert life.mean() == pytest.approx(exact.mean(), rel=tol)


@pytest.mark.core_bound
def test_a_tolerance_beyond_the_budget_warns_with_an_honest_error():
    unit = model(THREE, [stats.expon(), stats.gamma(2), stats.expon()], [1, 0.2, 3], initial=None)
    with pytest.warns(wl.AccuracyWarning):
        life = unit.lifetime(4, method="renewal", tol=1e-9)
    times = np.linspace(1, 20, 500)
    assert np.abs(life.cdf(times) - unit.lifetime(4).cdf(times)).max() <= life.error < 1e-3


# This one stops at the limit of work, at 1.1e-3, and says so.
SHORT_OF_TOL = "a skewed stay between fixed ones"
WARNS = pytest.mark.filterwarnings("ignore::wearline.AccuracyWarning")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[WARNS] if name == SHORT_OF_TOL else []) for name in CASES]
)
@pytest.mark.core_bound
def test_hard_cases_against_thirty_million_paths(name):
    unit, threshold = hard_case(name)
    life, known = unit.lifetime(threshold, method="renewal"), reference("semi_markov_hard")[name]
    # A sample's CDF strays further than this once in a thousand times.
    noise = 1.95 / np.sqrt(known["paths"])
    assert np.abs(life.cdf(known["times"]) - known["cdf"]).max() < life.error + noise
    assert life.error < 1.3e-3
    if name in PERIODIC:
        assert life.mean() == pytest.approx(known["mean"], abs=2e-3 * known["std"])
        assert life.std() == pytest.approx(known["std"], rel=5e-3)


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


@pytest.mark.parametrize("pause", [0.3, 0.9, 1.8])
def test_a_density_that_ends_in_a_corner(pause):
    """A life past 2 starts in the pause, or just before it, and ends in the spell after it."""
    environment = wl.SemiMarkovEnvironment(np.roll(np.eye(3), 1, axis=1), [1.0, pause, 2.0])
    found, waits = wl.WearModel(environment, [9, 0, 0.5]).lifetime(1.0), np.array([0.2, 0.5, 0.8])
    density = (1 + 1 / 17) / (3 + pause)
    np.testing.assert_allclose(found.pdf(2 + pause * waits), density, rtol=1e-7)
    np.testing.assert_allclose(np.diff(found.cdf(2 + pause * waits)), 0.3 * pause * density, 1e-7)
