"""Random factors, noise, and laws for the threshold and the starting wear."""

import math
import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import wearline as wl
from mixing_sweep import LAWS, by_quadrature, random_case

STEADY = wl.MarkovEnvironment([[0.0]])
CHAIN = wl.MarkovEnvironment([[-1.0, 1.0], [2.0, -2.0]], initial=[0.7, 0.3])
RATES = [0.5, 2.0]
SEASONS = wl.SeasonalEnvironment([[[-1, 1], [2, -2]], [[-3, 3], [0.5, -0.5]]], [2.0, 3.0])
STAYS = wl.SemiMarkovEnvironment([[0, 1], [1, 0]], [stats.weibull_min(2), stats.uniform(0.2, 1)])
SHOCKS = wl.Shocks(0.4, stats.gamma(2, scale=0.3))
FACTOR = stats.lognorm(0.25)
COINS = stats.rv_discrete(values=([0.8, 1.0, 1.5], [0.2, 0.5, 0.3]))()


def assert_sample_follows(sample, law, error=0.0):
    points = np.quantile(sample, np.linspace(0.02, 0.98, 25)) * (1 + 1e-9)
    shares = np.searchsorted(np.sort(sample), points, "right") / sample.size
    assert np.abs(shares - law.cdf(points)).max() < 2 / math.sqrt(sample.size) + error


@pytest.mark.parametrize("seed", [0, 1, 3, 4, 6, 9, 12, 15, 17])
def test_a_mixed_life_is_the_integral_of_plain_ones(seed):
    (plain, threshold), law = random_case(seed), list(LAWS.values())[seed % len(LAWS)]
    life = plain._plain(scatter=law).lifetime(threshold)
    t = life.ppf(0.3)
    assert life.error <= (1e-7 if isinstance(plain.environment, wl.MarkovEnvironment) else 1e-6)
    assert by_quadrature(plain, law, threshold, t, cells=6) == pytest.approx(0.3, abs=life.error)


def test_steady_wear_with_lognormal_factors_has_a_lognormal_life():
    model = wl.WearModel(STEADY, [2.0], scatter=stats.lognorm(0.3), uncertainty=stats.lognorm(0.4))
    life = model.lifetime(stats.lognorm(1.2, scale=10))
    exact, times = stats.lognorm(1.3, scale=5), np.geomspace(0.01, 3000, 50)
    np.testing.assert_allclose(life.cdf(times), exact.cdf(times), atol=1e-9)
    np.testing.assert_allclose(life.pdf(times), exact.pdf(times), atol=1e-8)
    assert life.mean() == pytest.approx(exact.mean(), rel=1e-6)
    assert life.std() == pytest.approx(exact.std(), rel=1e-5)


@pytest.mark.parametrize("environment", [CHAIN, SEASONS], ids=["Markov", "seasons"])
@pytest.mark.parametrize("law", [FACTOR, stats.uniform(0.7, 0.6)], ids=["smooth", "kinked"])
def test_moments_and_density_agree_with_the_distribution_function(environment, law):
    life = wl.WearModel(environment, RATES, uncertainty=law).lifetime(6.0)
    times = np.linspace(0, 60, 12_001)
    survival = life.sf(times)
    assert life.mean() == pytest.approx(integrate.simpson(survival, x=times), rel=1e-6)
    assert life.moment(2) == pytest.approx(
        integrate.simpson(2 * times * survival, x=times), rel=2e-6
    )
    t = life.ppf([0.1, 0.5, 0.9])
    slopes = (life.cdf(t + 1e-3) - life.cdf(t - 1e-3)) / 2e-3
    np.testing.assert_allclose(life.pdf(t), slopes, rtol=1e-3)


@pytest.mark.parametrize(("shape", "finite"), [(0.9, 0), (1.5, 1), (2.5, 2)])
def test_a_factor_near_zero_gives_a_heavy_tail(shape, finite):
    life = wl.WearModel(STEADY, [2.0], scatter=stats.gamma(shape)).lifetime(6.0)
    exact = stats.invgamma(shape, scale=3)
    assert life.mean() == (pytest.approx(exact.mean(), rel=1e-6) if finite else math.inf)
    assert life.var() == (pytest.approx(exact.var(), rel=1e-5) if finite > 1 else math.inf)


def test_the_mean_of_a_heavy_tail_follows_the_long_run_rate():
    plain, law = wl.WearModel(CHAIN, RATES), stats.gamma(2.2)
    # Past a few switches, the mean life is the threshold over the mean rate, plus a constant.
    offset = plain.lifetime(400.0).mean() - 400.0
    life = plain._plain(scatter=law).lifetime(400.0)
    assert life.mean() == pytest.approx(400 / 1.2 + offset, rel=1e-6)


def test_a_discrete_factor_keeps_the_atoms():
    plain = wl.WearModel(CHAIN, RATES)
    life, times = plain._plain(scatter=COINS).lifetime(1.2), np.linspace(0.1, 4, 40)
    lives = [plain.lifetime(1.2 / factor) for factor in (0.8, 1.0, 1.5)]
    exact = np.dot([0.2, 0.5, 0.3], [part.cdf(times + 1e-9) for part in lives])
    np.testing.assert_allclose(life.cdf(times + 1e-9), exact, atol=1e-9)
    assert life.atoms.times == pytest.approx([0.4, 0.6, 0.75, 1.6, 2.4, 3.0])
    assert life.atoms.masses[0] == pytest.approx(0.3 * 0.3 * math.exp(-2 * 0.4))


@pytest.mark.parametrize("noise", [0.01, 0.5, 20.0])
def test_noise_alone_is_a_gamma_process(noise):
    model = wl.WearModel(STEADY, [2.0], noise=noise)
    life, wear = model.lifetime(6.0), model.wear(3.0)
    times, exact = life.ppf([1e-4, 0.1, 0.5, 0.9, 0.9999]), stats.gamma(6 / noise, scale=noise)
    failed = special.gammaincc(2 * times / noise, 6 / noise)
    np.testing.assert_allclose(life.cdf(times), failed, atol=life.error)
    levels = exact.ppf([0.01, 0.5, 0.99])
    np.testing.assert_allclose(wear.cdf(levels), [0.01, 0.5, 0.99], atol=wear.error)
    np.testing.assert_allclose(wear.pdf(levels), exact.pdf(levels), rtol=1e-3)
    assert (wear.mean(), wear.var()) == pytest.approx((6.0, 6 * noise))
    assert wear.lst(0.3) == pytest.approx((1 + 0.3 * noise) ** (-6 / noise))


def test_noise_with_scatter_matches_its_integral():
    life = wl.WearModel(STEADY, [2.0], noise=0.3, scatter=FACTOR).lifetime(6.0)
    for t in life.ppf([0.01, 0.5, 0.99]):
        exact = FACTOR.expect(lambda f, t=t: special.gammaincc(2 * t / 0.3, 6 / f / 0.3))
        assert life.cdf(t) == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize("level", [stats.halfnorm(scale=6), stats.uniform(0.1, 40), COINS])
def test_a_threshold_that_may_be_small_beside_the_noise(level):
    life = wl.WearModel(STEADY, [0.01], noise=2.0).lifetime(level)
    for t in life.ppf([0.01, 0.5, 0.99]):
        exact = level.expect(lambda y, t=t: special.gammaincc(0.01 * t / 2, y / 2))
        assert life.cdf(t) == pytest.approx(exact, abs=1e-7)
    model = wl.WearModel(CHAIN, RATES, noise=2.0)
    assert_sample_follows(model.simulate(level, 20_000, seed=3), model.lifetime(level))


def test_noisy_wear_keeps_the_atom_of_an_idle_start():
    wear = wl.WearModel(CHAIN, [0.0, 2.0], noise=0.2).wear(1.0)
    assert wear.cdf(0.0) == wear.atoms.masses[0] == pytest.approx(0.7 * math.exp(-1))
    assert wear.ppf(0.2) == 0


def test_a_start_that_may_be_past_the_threshold_is_an_atom_at_zero():
    life = wl.WearModel(STEADY, [2.0]).lifetime(stats.uniform(4, 2), wear=stats.uniform(0, 5))
    assert life.atoms.masses == pytest.approx([0.05])
    # The difference has a trapezoidal law from -1 to 6.
    times, exact = np.linspace(0, 3, 13), stats.trapezoid(2 / 7, 5 / 7, -1, 7)
    np.testing.assert_allclose(life.cdf(times), exact.cdf(2 * times), atol=1e-9)


def test_growth_with_a_random_first_flaw_has_a_closed_form():
    flaw = stats.lognorm(0.3, scale=0.1)
    life = wl.WearModel(STEADY, [2.0], growth=wl.ParisLaw(2)).lifetime(5.0, wear=flaw)
    exact, times = stats.norm(math.log(50) / 2, 0.15), np.linspace(1.4, 2.5, 12)
    np.testing.assert_allclose(life.cdf(times), exact.cdf(times), atol=1e-9)


def test_a_unit_that_may_stop_wearing():
    environment = wl.MarkovEnvironment([[-0.2, 0.2], [0, 0]], initial=[1, 0])
    life = wl.WearModel(environment, [1.0, 0.0]).lifetime(stats.gamma(4))
    assert life.mass == pytest.approx(1.2**-4, abs=1e-7)
    assert life.mean() == math.inf


EVERYTHING = {
    "Markov": (CHAIN, {"scatter": FACTOR, "uncertainty": stats.uniform(0.8, 0.4), "noise": 0.2}),
    "shocks": (CHAIN, {"scatter": FACTOR, "noise": 0.4, "shocks": SHOCKS}),
    "seasons": (SEASONS, {"uncertainty": FACTOR, "growth": wl.PowerGrowth(1.3)}),
    "discrete": (CHAIN, {"scatter": COINS, "noise": 0.1}),
    "semi-Markov": (STAYS, {"scatter": FACTOR, "noise": 0.2}),
    "growth with shocks": (
        CHAIN,
        {"scatter": FACTOR, "shocks": SHOCKS, "growth": lambda w: 1 + w / 5},
    ),
}


@pytest.mark.parametrize("name", EVERYTHING)
def test_lifetime_wear_grid_and_simulation_tell_one_story(name):
    environment, options = EVERYTHING[name]
    model, worn = wl.WearModel(environment, RATES, **options), stats.uniform(0.5, 1)
    tol = {"tol": 1e-2} if name in ("semi-Markov", "growth with shocks") else {}
    life = model.lifetime(stats.gamma(60, scale=0.1), wear=worn, **tol)
    sample = model.simulate(stats.gamma(60, scale=0.1), 40_000, seed=1, wear=worn)
    assert_sample_follows(sample, life, life.error)
    for start in (1.0, worn):
        life, wear = model.lifetime(6.0, wear=start, **tol), model.wear(4.0, wear=start, **tol)
        grid = model.cdf_grid([5.0, 6.0], [0.0, 4.0], wear=start, **tol)
        assert grid[1] == pytest.approx([0, life.cdf(4.0)], abs=2 * life.error)
        assert grid[:, 1] == pytest.approx(wear.sf([5.0, 6.0]), abs=life.error + wear.error)


def test_a_factor_with_growth_and_shocks_scales_the_shocks_too():
    growth = {"growth": lambda w: 1 + w / 5}
    model = wl.WearModel(CHAIN, RATES, shocks=wl.Shocks(0.5, 0.4), scatter=2.0, **growth)
    doubled = wl.WearModel(CHAIN, [1.0, 4.0], shocks=wl.Shocks(0.5, 0.8), **growth)
    assert_sample_follows(
        model.simulate(6.0, 40_000, seed=2), doubled.lifetime(6.0, tol=5e-3), 5e-3
    )


def test_falling_readings():
    rising = wl.WearModel(CHAIN, RATES, scatter=FACTOR, growth=wl.PowerGrowth(0.5))
    falling = rising._plain(baseline=100, falling=True)
    assert falling.lifetime(80, wear=97).mean() == pytest.approx(rising.lifetime(20, wear=3).mean())
    assert falling.wear(9.0).ppf(0.1) == pytest.approx(100 - rising.wear(9.0).ppf(0.9))
    assert falling.cdf_grid([90], [80]) == pytest.approx(rising.cdf_grid([10], [80]))
    lives = falling.lifetime(stats.norm(80, 1)), rising.lifetime(stats.truncnorm(-9, 9, 20, 1))
    assert lives[0].median() == pytest.approx(lives[1].median(), rel=1e-6)
    with pytest.raises(wl.InputError, match="threshold 120 is above the baseline 100"):
        falling.lifetime(120)
    with pytest.raises(wl.InputError, match="wear 70 is past the threshold 80"):
        falling.lifetime(80, wear=70)


def test_a_file_and_a_pickle_keep_everything(tmp_path):
    options = {
        "scatter": FACTOR,
        "uncertainty": COINS,
        "noise": 0.2,
        "baseline": -3,
        "falling": True,
    }
    model, levels = (
        wl.WearModel(CHAIN, RATES, **options),
        (stats.norm(-9, 0.5), stats.uniform(-4, 1)),
    )
    life = model.lifetime(levels[0], wear=levels[1])
    model.save(tmp_path / "model.toml", threshold=levels[0], wear=levels[1])
    wl.load(tmp_path / "model.toml").save(tmp_path / "again.toml")
    for same in (wl.load(tmp_path / "again.toml").lifetime(), pickle.loads(pickle.dumps(life))):
        assert same.cdf([4.0, 6.0]) == pytest.approx(life.cdf([4.0, 6.0]), abs=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scatter": stats.norm(1, 0.5)}, "scatter can be negative"),
        ({"uncertainty": stats.poisson(1)}, "uncertainty can be 0"),
        ({"scatter": 0}, "scatter can be 0"),
        ({"noise": -1}, "noise"),
        ({"falling": "yes"}, "falling"),
    ],
)
def test_bad_parts_are_refused(options, message):
    with pytest.raises(wl.InputError, match=message):
        wl.WearModel(CHAIN, RATES, **options)


@pytest.mark.parametrize("method", ["euler", "moorthy", "euler2d", "uniformization"])
def test_other_methods_refuse_clearly(method):
    with pytest.raises(wl.InputError, match="scatter"):
        wl.WearModel(CHAIN, RATES, scatter=FACTOR).lifetime(6.0, method=method)
