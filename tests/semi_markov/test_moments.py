"""Moments of lives in which fixed spells of wear alternate with pauses."""

import math

import numpy as np
import pytest
from scipy import stats

import wearline as wl


def life(spell, pause, threshold):
    environment = wl.SemiMarkovEnvironment([[0, 1], [1, 0]], [spell, pause], initial=0)
    return wl.WearModel(environment, [1, 0]).lifetime(threshold)


def either(first, second):
    return stats.rv_discrete(values=([first, second], [0.5, 0.5]))()


@pytest.mark.parametrize("threshold", [1.5, 2, 2.001, 2.03, 10, 10.02, 50.5])
@pytest.mark.parametrize("pause", [stats.lognorm(1.5), stats.pareto(3.5)], ids=["log", "power"])
def test_a_threshold_at_or_beside_the_end_of_a_spell(pause, threshold):
    found, pauses = life(1.0, pause, threshold), math.ceil(threshold) - 1
    assert found.mean() == pytest.approx(threshold + pauses * pause.mean(), rel=1e-7)
    assert found.var() == pytest.approx(pauses * pause.var(), rel=1e-7)


@pytest.mark.parametrize("threshold", [3, 3.001])
def test_skewness_and_kurtosis(threshold):
    pause, pauses = stats.lognorm(1.2), math.ceil(threshold) - 1
    exact = np.array(pause.stats("sk")) / [math.sqrt(pauses), pauses]
    np.testing.assert_allclose(life(1.0, pause, threshold).stats("sk"), exact, rtol=1e-5)


def test_spells_of_two_lengths():
    """Of the sums of two spells, only 2√2 is past 2.42."""
    pause = stats.lognorm(2)
    found = life(either(1, math.sqrt(2)), pause, 2.42)
    assert found.mean() == pytest.approx(2.42 + 1.75 * pause.mean(), rel=1e-7)
    assert found.var() == pytest.approx(1.75 * pause.var() + 3 / 16 * pause.mean() ** 2, rel=1e-7)


def test_a_threshold_squeezed_between_two_ends_warns():
    squeezed = life(either(1, 1.000001), stats.lognorm(2), 2.0000005)
    with pytest.warns(wl.AccuracyWarning, match="order 1 may be off"):
        squeezed.mean()


def test_a_high_moment_of_a_heavy_tail_warns():
    with pytest.warns(wl.AccuracyWarning, match="order 5 leans on a tail"):
        life(1.0, stats.lognorm(1), 1.5).moment(5)


def test_a_steady_start_among_whole_numbers():
    """The first spell ends the life or is followed by one pause, since later spells are long."""
    pause, spell = stats.lognorm(0.4), stats.poisson(2, loc=1)
    environment = wl.SemiMarkovEnvironment([[0, 1], [1, 0]], [spell, pause])
    found, cycle = wl.WearModel(environment, [1, 0]).lifetime(1.0), 3 + pause.mean()
    first, second = ((pause.moment(n) + pause.moment(n + 1) / (n + 1)) / cycle for n in (1, 2))
    assert found.mean() == pytest.approx(1 + first, rel=1e-6)
    assert found.var() == pytest.approx(second - first**2, rel=1e-5)
