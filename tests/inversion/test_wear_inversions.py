import dataclasses
import math
import pickle
import warnings

import numpy as np
import pytest
from scipy import stats

import wearline as wl
from support import fatigue_crack, markov_model, reference, table_1

TABLE = table_1()
METHODS = ["euler", wl.Euler(variable="wear"), "moorthy", "euler2d"]
SMOOTH = wl.WearModel(
    wl.MarkovEnvironment([[-40, 30, 10], [50, -70, 20], [35, 5, -40]], [0.2, 0.5, 0.3]), [1, 0, 0.6]
)


@pytest.mark.parametrize(
    ("method", "column", "within", "evaluations"),
    [
        ("euler", "one_dimensional", 6e-6, 27),
        (wl.Euler(variable="wear"), "exact", 1e-4, 27),
        ("moorthy", "exact", 3e-3, 37 * 73),
        ("euler2d", "exact", 1e-4, 27 * 99),
    ],
)
def test_table_1(method, column, within, evaluations, instruction_set):
    life = fatigue_crack().lifetime(1.0, method=method)
    values = life.cdf(TABLE["t"])
    assert np.abs(values - TABLE[column]).max() < within
    assert np.abs(values - TABLE["exact"]).max() <= life.error
    assert life.evaluations == 30 * evaluations
    assert np.array_equal(fatigue_crack().cdf_grid([1.0], TABLE["t"], method=method)[0], values)


@pytest.mark.parametrize(
    ("method", "within"),
    [
        (wl.Euler(25, 60, 15), 1e-9),
        (wl.Euler(25, 60, 15, variable="wear"), 1e-9),
        (wl.Euler2D(25, 40, 12, inner=80, l=2), 1e-9),
        (wl.Moorthy(50, 60, shared_period=False, period=1.0), 1e-5),
    ],
)
def test_more_terms_converge_with_a_state_that_does_not_wear(method, within):
    for ask, horizon in [(SMOOTH.lifetime, 1.0), (SMOOTH.wear, 2.0)]:
        exact, found = ask(horizon), ask(horizon, method=method)
        points = exact.ppf([0.05, 0.5, 0.9])
        np.testing.assert_allclose(found.cdf(points), exact.cdf(points), atol=within, rtol=0)
        np.testing.assert_allclose(found.pdf(points), exact.pdf(points), atol=300 * within, rtol=0)
        np.testing.assert_allclose(found.isf([0.95, 0.5, 0.1]), points, atol=within, rtol=0)


@pytest.mark.parametrize("case", reference("markov"), ids=lambda case: case["name"])
def test_the_error_is_known_before_any_point_is_asked(case):
    model, threshold = markov_model(case), case["threshold"]
    exact, life = model.lifetime(threshold), model.lifetime(threshold, method="euler")
    error, times = life.error, np.linspace(*exact._span(1e-4), 150)
    with warnings.catch_warnings(action="ignore", category=wl.AccuracyWarning):
        assert np.abs(life.cdf(times) - exact.cdf(times)).max() <= error < 0.7


@pytest.mark.parametrize(("speed", "poor"), [(0.1, 0.15), (30, 0.01), (1000, 0.25)])
def test_faults_are_shown_and_not_hidden(speed, poor):
    crack, times = fatigue_crack(speed), np.linspace(0.9, 4.1, 400)
    life = crack.lifetime(1.0, method="euler")
    assert life.error > poor
    with pytest.warns(wl.AccuracyWarning, match='"euler" reached'):
        values = life.cdf(times)
    assert values.max() > 1
    with pytest.warns(wl.AccuracyWarning):
        crack.cdf_grid([1.0], times, method="euler")


def test_a_missed_tolerance_warns():
    with pytest.warns(wl.AccuracyWarning, match="tol=1e-25"):
        fatigue_crack().lifetime(1.0, method="euler", tol=1e-25)


@pytest.mark.parametrize("method", METHODS)
def test_special_times_pickling_and_threads(method):
    life = fatigue_crack().lifetime(1.0, method=method)
    np.testing.assert_array_equal(life.cdf([-1, 0, np.inf, np.nan]), [0, 0, 1, np.nan])
    assert life.mean() == fatigue_crack().lifetime(1.0).mean()
    wl.set_threads(1)
    values = life.cdf(TABLE["t"])
    wl.set_threads(3)
    assert np.array_equal(pickle.loads(pickle.dumps(life)).cdf(TABLE["t"]), values)


@pytest.mark.parametrize("method", ["euler", "euler2d", wl.Moorthy(shared_period=False)])
def test_units_do_not_matter(method):
    crack = fatigue_crack()
    environment = wl.MarkovEnvironment(crack.environment.generator / 3e7, 0)
    other = wl.WearModel(environment, crack.rates * 1e-6 / 3e7).lifetime(1e-6, method=method)
    expected = crack.lifetime(1.0, method=method).cdf(TABLE["t"])
    np.testing.assert_allclose(other.cdf(TABLE["t"] * 3e7), expected, atol=1e-5)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_moments_by_inverting_theorem_3(order):
    crack = fatigue_crack()

    def transform(u):
        pencil = u[:, None, None] * np.diag(crack.rates) - crack.environment.generator
        power = np.linalg.matrix_power(np.linalg.inv(pencil), order)
        return math.factorial(order) * power.sum(axis=-1) @ crack.environment.initial / u

    direct = [crack.lifetime(x).moment(order) for x in (0.2, 1.0, 5.0)]
    found = wl.invert_laplace(transform, [0.2, 1.0, 5.0], method=wl.Euler(A=25, n=40))
    np.testing.assert_allclose(found, direct, rtol=1e-8)


def test_other_environments():
    def model(law):
        return wl.WearModel(wl.SemiMarkovEnvironment([[0, 1], [1, 0]], [law, law], 0), [1, 0.25])

    erlang = model(wl.PhaseType([1, 0], [[-20, 20], [0, -20]]))
    expected = erlang.lifetime(1.0).cdf(1.5)
    assert erlang.lifetime(1.0, method="euler").cdf(1.5) == pytest.approx(expected, abs=1e-3)
    with pytest.raises(wl.InputError, match="to_markov"):
        model(stats.weibull_min(2)).lifetime(1.0, method="euler")
    shocked = wl.WearModel(SMOOTH.environment, SMOOTH.rates, shocks=wl.Shocks(1, 1))
    with pytest.raises(wl.InputError, match="shocks"):
        shocked.lifetime(1.0, method="moorthy")


def test_too_much_work_is_refused():
    with pytest.raises(wl.LimitError, match="arithmetic"):
        fatigue_crack().cdf_grid(np.ones(5000), np.ones(5000), method="moorthy")


@pytest.mark.parametrize(
    ("kind", "name", "value"),
    [
        (wl.Euler, "A", -1),
        (wl.Euler, "n", 2.5),
        (wl.Euler, "m", 10**9),
        (wl.Euler, "variable", "x"),
        (wl.Moorthy, "period", 0.5),
        (wl.Euler2D, "inner", 0),
        (wl.MonteCarlo, "paths", 0),
        (wl.MonteCarlo, "seed", -1),
    ],
)
def test_options_are_checked_and_frozen(kind, name, value):
    with pytest.raises(wl.InputError, match=f"^{name} "):
        kind(**{name: value})
    with pytest.raises(dataclasses.FrozenInstanceError):
        setattr(kind(), name, value)
    assert pickle.loads(pickle.dumps(kind())) == kind()


def test_a_unit_that_never_wears():
    life = wl.WearModel(wl.MarkovEnvironment([[0]]), [0]).lifetime(1.0, method="euler")
    assert life.cdf(5.0) == life.mass == 0
    assert life.error < 1e-9
