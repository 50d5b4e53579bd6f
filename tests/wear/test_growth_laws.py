import pickle

import numpy as np
import pytest

import wearline as wl
from wearline.wear.growth import TabulatedGrowth, scale_of

ENVIRONMENT, RATES = wl.MarkovEnvironment([[-2.0, 2], [3, -3]], 0), [0.5, 2.0]
KNEE = TabulatedGrowth([0.2, 0.5, 0.9, 1.0], [2.0, 0.5, 0.5, 6.0])


@pytest.mark.parametrize("exponent", [0.3, 0.5, 1, 2.5])
@pytest.mark.parametrize("start", [0.0, 1e-200, 0.7])
def test_power_growth_is_a_power_of_the_plain_wear(exponent, start):
    plain = wl.WearModel(ENVIRONMENT, RATES)
    model = wl.WearModel(ENVIRONMENT, RATES, growth=wl.PowerGrowth(exponent))
    dose, shares = start ** (1 / exponent), np.array([0.1, 0.5, 0.9])
    life = plain.lifetime(2 ** (1 / exponent), wear=dose)
    assert model.lifetime(2, wear=start).ppf(shares) == pytest.approx(life.ppf(shares))
    wear, levels = model.wear(3, wear=start), plain.wear(3, wear=dose).ppf(shares) ** exponent
    assert wear.cdf(levels) == pytest.approx(shares)
    slope = (wear.cdf(levels + 1e-5) - wear.cdf(levels - 1e-5)) / 2e-5
    assert wear.pdf(levels) == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("exponent", [0.5, 2])
def test_power_growth_starts_from_nothing_beside_shocks(exponent):
    steady, growth = wl.MarkovEnvironment([[0]]), wl.PowerGrowth(exponent)
    model = wl.WearModel(steady, [1], growth=growth, shocks=wl.Shocks(0.2, 10))
    lives, end = model.simulate(2, 20_000, seed=1), 2 ** (1 / exponent)
    assert lives.mean() == pytest.approx(-np.expm1(-0.2 * end) / 0.2, rel=0.015)
    assert model.wear(1.5).ppf(0.5) == pytest.approx(1.5**exponent, rel=1e-5)


@pytest.mark.parametrize("start", [0.0, 0.3, 0.5, 2.0])
def test_a_tabulated_shape_agrees_with_quadrature(start):
    closed, general = scale_of(KNEE), scale_of(KNEE.__call__)
    levels = start + np.array([0, 1e-3, 0.25, 0.65, 0.97, 5])
    distances = closed.distance(start, levels)
    assert distances == pytest.approx(general.distance(start, levels), rel=1e-10)
    assert closed.level(start, [*distances, np.inf]) == pytest.approx([*levels, np.inf])


@pytest.mark.parametrize("growth", [wl.PowerGrowth(0.5), KNEE])
def test_a_model_file_and_a_pickle_hold_the_law(growth, tmp_path):
    wl.WearModel(ENVIRONMENT, RATES, growth=growth).save(tmp_path / "m.toml")
    assert wl.load(tmp_path / "m.toml").growth == growth == pickle.loads(pickle.dumps(growth))


def test_bad_laws_are_refused():
    with pytest.raises(wl.InputError, match="exponent is 0"):
        wl.PowerGrowth(0)
    for levels, factors in [([0, 1], [1]), ([1, 0], [1, 1]), ([0, 1], [1, 0])]:
        with pytest.raises(wl.InputError):
            TabulatedGrowth(levels, factors)
