import numpy as np
import pytest
from scipy import special

import wearline as wl

T = np.array([0.1, 1.0, 2.5, 8.0])
PAIRS = {
    "decay": (lambda s: 1 / (s + 1), lambda t: np.exp(-t)),
    "ramp": (lambda s: s**-2, lambda t: t),
    "sine": (lambda s: 1 / (s * s + 1), np.sin),
    "root": (lambda s: s**-0.5, lambda t: (np.pi * t) ** -0.5),
    "diffusion": (lambda s: np.exp(-np.sqrt(s)) / s, lambda t: special.erfc(0.5 / np.sqrt(t))),
    "Bessel": (lambda s: 1 / np.sqrt(s + 1j) / np.sqrt(s - 1j), special.j0),
}
DOUBLE_PAIRS = {
    "product": (lambda u, s: 1 / ((u + 1) * (s + 2) ** 2), lambda x, t: t * np.exp(-x - 2 * t)),
    "Bessel": (lambda u, s: 1 / (u * s + 1), lambda x, t: special.j0(2 * np.sqrt(x * t))),
}


@pytest.mark.parametrize("name", PAIRS)
def test_known_pairs(name):
    transform, function = PAIRS[name]
    np.testing.assert_allclose(wl.invert_laplace(transform, T), function(T), atol=3e-7)


@pytest.mark.parametrize("name", DOUBLE_PAIRS)
@pytest.mark.parametrize(("method", "within"), [("euler2d", 2e-7), ("moorthy", 3e-3)])
def test_known_double_pairs(name, method, within):
    transform, function = DOUBLE_PAIRS[name]
    x, t = np.array([[0.7], [1.2]]), np.array([0.8, 1.0, 1.9])
    found = wl.invert_laplace_2d(transform, x, t, method=method)
    np.testing.assert_allclose(found, function(x, t), atol=within)


def test_one_call_gets_all_nodes():
    calls = []
    wl.invert_laplace(lambda s: calls.append(s.shape) or 1 / s, np.ones((2, 3)))
    wl.invert_laplace_2d(lambda u, s: calls.append(u.shape) or 1 / (u * s), [1, 2], 1)
    assert calls == [(6 * 27,), (2 * 27 * 99,)]


def test_special_points():
    decay, product = PAIRS["decay"][0], DOUBLE_PAIRS["Bessel"][0]
    found = wl.invert_laplace(decay, [-np.inf, -1, 0, np.nan, np.inf])
    np.testing.assert_allclose(found, [0, 0, 1, np.nan, np.nan], atol=1e-7)
    found = wl.invert_laplace_2d(product, [0, 1, -1, 1, np.nan], [1, 0, 1, -1, 1])
    np.testing.assert_allclose(found, [1, 1, 0, 0, np.nan], atol=1e-7)
    assert isinstance(wl.invert_laplace(decay, 1), float)
    assert wl.invert_laplace(decay, []).shape == (0,)


def test_moorthy_survives_a_table_of_zeros():
    assert wl.invert_laplace_2d(lambda u, s: 0 * u, 1, 1, method="moorthy") == 0


def test_a_sum_that_has_not_settled_warns():
    with pytest.warns(wl.AccuracyWarning, match="t=1.05"):
        wl.invert_laplace(lambda s: np.exp(-s) / s, [1.05, 30])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: wl.invert_laplace(lambda s: 1.0, 1), "one value a node"),
        (lambda: wl.invert_laplace(lambda s: s * np.nan, 1), r"transform\(9.2"),
        (lambda: wl.invert_laplace(lambda s: "a", 1), "return numbers"),
        (lambda: wl.invert_laplace(np.reciprocal, 1, method="moorthy"), "method"),
        (lambda: wl.invert_laplace_2d(np.multiply, [1, 2], [1, 2, 3]), "for a grid"),
        (lambda: wl.invert_laplace_2d(np.multiply, 1, np.ones(10**6)), "limit"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(wl.InputError, match=message):
        call()
