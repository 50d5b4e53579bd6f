"""Whatever is passed in, the result is a sound answer, a warning or a ValueError."""

import contextlib
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

import wearline as wl
from support import fatigue_crack

extremes = st.sampled_from([0.0, 5e-324, 1e-300, 1e-60, 1e-12, 1e12, 1e60, 1e300])
sizes = st.one_of(st.floats(0.01, 100), st.floats(0.01, 100), extremes)
junk = st.recursive(
    st.one_of(st.none(), st.booleans(), st.integers(-3, 3), st.floats(), st.text(max_size=2)),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.integers(0, 2), inner, max_size=2)
    ),
    max_leaves=6,
)


@contextlib.contextmanager
def refusals_allowed():
    with warnings.catch_warnings(record=True) as caught, contextlib.suppress(wl.InputError):
        warnings.simplefilter("always", wl.AccuracyWarning)
        warnings.simplefilter("always", wl.DataWarning)
        yield caught


@st.composite
def markov_models(draw):
    size = draw(st.integers(1, 4))
    generator = draw(arrays(float, (size, size), elements=sizes))
    np.fill_diagonal(generator, 0)
    np.fill_diagonal(generator, -generator.sum(axis=1))
    return generator, draw(arrays(float, size, elements=sizes)), draw(st.integers(0, size - 1))


@settings(max_examples=300)
@given(markov_models(), sizes, st.booleans(), st.sampled_from(["auto", "fourier"]))
def test_markov_models_of_any_scale(parts, horizon, lifetime, method):
    generator, rates, state = parts
    with refusals_allowed() as warned:
        model = wl.WearModel(wl.MarkovEnvironment(generator, state), rates)
        law = (model.lifetime if lifetime else model.wear)(horizon, method=method)
        first, last = np.minimum(law.support(), 1e200)
        points = np.sort([0, first, first * 1.5, first * 30, last / 3, last * 0.99, last])
        cdf, sf, mean = law.cdf(points), law.sf(points), law.mean()
        if not warned:
            assert ((cdf >= 0) & (cdf <= 1)).all()
            assert (np.diff(cdf) >= -2e-9).all()
            np.testing.assert_allclose(cdf + sf, 1, atol=2e-9)
            assert first * (1 - 1e-9) <= mean <= law.support()[1] * (1 + 1e-9)
            # Markov's inequality ties the CDF to the mean, which is computed apart from it.
            assert ((sf - 2e-9) * points <= mean).all()


CALLS = [
    lambda a, b: wl.MarkovEnvironment(a, b),
    lambda a, b: wl.MarkovEnvironment([[-1, 1], [1, -1]], a, b),
    lambda a, b: wl.SemiMarkovEnvironment(a, b),
    lambda a, b: wl.SemiMarkovEnvironment([[0, 1], [1, 0]], a, b),
    lambda a, b: wl.SeasonalEnvironment(a, b),
    lambda a, b: wl.SeasonalEnvironment([[[0]]], a, start=b),
    lambda a, b: wl.WearModel(fatigue_crack().environment, a, growth=b),
    lambda a, b: wl.WearModel(fatigue_crack().environment, [1, 2], shocks=wl.Shocks(a, b)),
    lambda a, b: fatigue_crack().lifetime(a, state=b),
    lambda a, b: fatigue_crack().lifetime(1, method=a, tol=b),
    lambda a, b: fatigue_crack().cdf_grid(a, b),
    lambda a, b: fatigue_crack().simulate(1, 3, seed=a, wear=b),
    lambda a, b: (fatigue_crack().lifetime(1).ppf(a), fatigue_crack().lifetime(1).lst(b)),
    lambda a, b: (fatigue_crack().lifetime(1).moment(a), fatigue_crack().lifetime(1).rvs(2, b)),
    lambda a, b: wl.PhaseType(a, b),
    lambda a, b: wl.PhaseType.from_moments(a, b),
    lambda a, b: wl.StepWear(a).lifetime(b),
    lambda a, b: wl.StepWear({1: 0.5, 3: 0.5}, size=a).lifetime(b).mean(),
    lambda a, b: wl.RepairableSystem(a, b).expected_failures(3.0),
    lambda a, b: wl.RepairableSystem(2, 1).mission(work=a, downtime=b).completion.cdf(3.0),
    lambda a, b: (wl.expm(a), wl.invert_laplace(lambda s: 1 / (s + 1), b)),
    lambda a, b: (wl.Euler(a, b), wl.MonteCarlo(a, b), wl.ParisLaw(a, b)),
]


@settings(max_examples=1500)
@given(st.sampled_from(CALLS), junk, junk)
def test_junk_arguments_raise_nothing_but_input_errors(call, first, second):
    outcome = "refused"
    with refusals_allowed():
        outcome = call(first, second)
    assert outcome is not None


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_a_holding_time_at_the_edge_of_the_floats(scale):
    laws = [stats.expon(scale=scale), stats.weibull_min(2)]
    model = wl.WearModel(wl.SemiMarkovEnvironment([[0, 1], [1, 0]], laws, 0), [2.0, 1.0])
    assert model.lifetime(4).median() == pytest.approx(4 if scale < 1 else 2, rel=1e-3)


def test_a_seasonal_life_that_is_one_instant():
    seasons = wl.SeasonalEnvironment([[[-2, 2], [1, -1]], [[-1, 1], [3, -3]]], [3, 1], 0)
    assert wl.WearModel(seasons, [1e60, 3]).lifetime(2).mean() == pytest.approx(2e-60, 1e-12, 0)
