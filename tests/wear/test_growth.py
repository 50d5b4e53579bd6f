import itertools
import math
import pickle

import numpy as np
import pytest
from scipy import stats

import wearline as wl
from support import EXAMPLES
from wearline.wear.growth import scale_of

GENERATOR, RATES = np.array([[-2.0, 2], [3, -3]]), np.array([0.5, 2.0])
ENVIRONMENT = wl.MarkovEnvironment(GENERATOR, 0)


def integrated_wear(growth, wear, time, paths=20_000, steps=250):
    """Midpoint steps of the growth equation along simulated paths, with no change of scale."""
    rng, step = np.random.default_rng(0), time / steps
    levels, states = np.full(paths, wear), np.zeros(paths, int)
    switching = -np.diag(GENERATOR) / 5 * -np.expm1(-5 * step / 2)
    for _ in range(steps):
        states ^= rng.random(paths) < switching[states]
        levels += step * RATES[states] * growth(levels + step / 2 * RATES[states] * growth(levels))
        states ^= rng.random(paths) < switching[states]
    return levels


@pytest.mark.parametrize("growth", [wl.ParisLaw(3), wl.ParisLaw(2, 0.5), lambda a: 1.5 + np.sin(a)])
def test_growth_agrees_with_step_by_step_integration(growth):
    model, levels = wl.WearModel(ENVIRONMENT, RATES, growth=growth), integrated_wear(growth, 0.1, 2)
    shares = np.array([0.1, 0.5, 0.9])
    marks, wear = np.quantile(levels, shares), model.wear(2.0, wear=0.1)
    assert wear.cdf(marks) == pytest.approx(shares, abs=0.012)
    assert wear.mean() == pytest.approx(levels.mean(), rel=0.015)
    assert [model.lifetime(x, wear=0.1).sf(2.0) for x in marks] == pytest.approx(wear.cdf(marks))


@pytest.mark.parametrize("exponent", [1, 2, 2 + 1e-12, 3, 6])
def test_a_function_gives_the_closed_form_of_the_paris_law(exponent):
    closed = scale_of(wl.ParisLaw(exponent, 0.3))
    general = scale_of(lambda a: 0.3 * math.pow(a, exponent / 2))
    levels = np.array([1e-4, 1.0001e-4, 3e-3, 0.02])
    distances = closed.distance(1e-4, levels)
    assert general.distance(1e-4, levels) == pytest.approx(distances, rel=1e-11)
    for scale in (closed, general):
        assert scale.level(1e-4, distances) == pytest.approx(levels, rel=1e-8)


def test_a_step_in_growth_is_found():
    scale = scale_of(lambda a: 1.0 if a < 0.7001 else 4.0)
    assert scale.distance(0.0, 2.0) == pytest.approx(0.7001 + 1.2999 / 4, rel=1e-11)


def test_growth_need_not_exist_beyond_reach():
    model = wl.WearModel(wl.MarkovEnvironment([[0]]), [1], growth=lambda a: 1 - a)
    assert model.wear(3.0).mean() == pytest.approx(1 - math.exp(-3), rel=1e-10)


@pytest.mark.parametrize("growth", [wl.ParisLaw(4), np.square])
def test_a_crack_can_run_away(growth):
    wear = wl.WearModel(ENVIRONMENT, RATES, growth=growth).wear(1.0, wear=1.0)
    assert wear.mass == pytest.approx(wl.WearModel(ENVIRONMENT, RATES).wear(1.0).cdf(1.0))
    assert (wear.mean(), wear.ppf(0.99)) == (np.inf, np.inf)
    assert wear.cdf(wear.atoms.times) == pytest.approx([math.exp(-2)])
    assert pickle.loads(pickle.dumps(wear)).pdf(3.0) == wear.pdf(3.0)


@pytest.mark.parametrize(
    ("growth", "message"),
    [
        (wl.ParisLaw(3), "give a starting wear"),
        (np.sqrt, "give a starting wear"),
        (lambda a: 0.5 - a, "must be above 0"),
        (lambda a: (a - 1 / 3) ** 2, "above 0"),
        (lambda: 1, "give a function of wear"),
        (3, "give ParisLaw"),
    ],
)
def test_bad_growth_is_named(growth, message):
    with pytest.raises(wl.InputError, match=message):
        wl.WearModel(ENVIRONMENT, RATES, growth=growth).lifetime(1.0)


ENVIRONMENTS = {
    "markov": ENVIRONMENT,
    "seasonal": wl.SeasonalEnvironment([GENERATOR, 4 * GENERATOR], [0.2, 0.3]),
    "semi-markov": wl.SemiMarkovEnvironment([[0, 1], [1, 0]], [stats.weibull_min(2), 0.3], 0),
}


@pytest.mark.parametrize(
    ("kind", "shocks", "growth"),
    list(
        itertools.product(ENVIRONMENTS, [None, wl.Shocks(1, stats.expon(0, 0.1))], [None, np.exp])
    ),
)
def test_every_combination_has_an_answer(kind, shocks, growth):
    model = wl.WearModel(ENVIRONMENTS[kind], RATES, shocks=shocks, growth=growth)
    life, lives = (
        model.lifetime(2, wear=0.2, tol=0.005),
        model.simulate(2, 50_000, seed=5, wear=0.2),
    )
    time = np.quantile(lives, 0.4) * (1 + 1e-9)
    simulated = shocks is not None and (growth is not None or kind == "semi-markov")
    assert (life.method == "monte_carlo") == simulated
    assert life.cdf(time) == pytest.approx((lives <= time).mean(), abs=life.error + 0.009)


def test_the_fatigue_crack_example():
    model = wl.load(EXAMPLES / "paris_crack.toml")
    distance = 2 * (0.001**-0.5 - 0.025**-0.5) / 5.476e-11
    plain = wl.WearModel(model.environment, model.rates).lifetime(distance)
    assert model.lifetime().mean() == pytest.approx(plain.mean(), rel=1e-10)
