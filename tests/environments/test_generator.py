import numpy as np
import pytest
import scipy.sparse

import wearline as wl

GENERATOR = np.array([[-3.0, 1.0, 2.0], [0.5, -0.5, 0.0], [0.0, 4.0, -4.0]])


def test_the_default_start_is_stationary():
    environment = wl.MarkovEnvironment(GENERATOR)
    np.testing.assert_allclose(environment.initial @ GENERATOR, 0, atol=1e-15)
    assert environment.initial.sum() == pytest.approx(1, abs=1e-15)
    assert environment.states == (0, 1, 2)


def test_a_stiff_stationary_law_keeps_its_digits():
    generator = np.diag(np.full(29, 1e-5), 1) + np.diag(np.full(29, 1e3), -1)
    law = wl.MarkovEnvironment(generator - np.diag(generator.sum(axis=1))).initial
    np.testing.assert_allclose(law[1:] / law[:-1], 1e-8, rtol=1e-13)


def test_transient_states_get_no_weight():
    assert wl.MarkovEnvironment([[-1, 1, 0], [0, 0, 0], [2, 0, -2]]).initial.tolist() == [0, 1, 0]


@pytest.mark.parametrize("initial", ["b", [0, 1, 0], (0, 1, 0), {"b": 1.0}, np.eye(3)[1]])
def test_ways_to_give_the_start(initial):
    assert wl.MarkovEnvironment(GENERATOR, initial, list("abc")).initial.tolist() == [0, 1, 0]


@pytest.mark.parametrize(
    "form", [np.asfortranarray, scipy.sparse.csr_array, lambda q: q.astype(np.float32)]
)
def test_array_forms(form):
    generator = wl.MarkovEnvironment(form(GENERATOR / 3)).generator
    np.testing.assert_allclose(generator, GENERATOR / 3, rtol=1e-7)
    np.testing.assert_allclose(generator.sum(axis=1), 0, atol=np.finfo(float).eps)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[-1, 1], [2, -2.1]],), r"row 1 .* set generator\[1, 1\] to -2"),
        (([[-1e-12, 2e-12], [1, -1]],), "row 0"),
        (([[0.9, 0.1], [0.5, 0.5]],), "transition matrix"),
        ((GENERATOR.T,), "transpose"),
        (([[1, -1], [2, -2]],), r"generator\[0, 1\] is -1"),
        (([[-1, 1], [np.nan, -2]],), r"generator\[1, 0\] is NaN"),
        (([[-1, 1]],), "square"),
        (([[-1, 1], [0]],), "rows of equal length"),
        (([["a"]],), "real numbers"),
        ((np.zeros((2, 2)),), "no single stationary law.*give `initial`"),
        ((GENERATOR, [0.5, 0.4, 0]), "adds to 0.9"),
        ((GENERATOR, [1.5, -0.5, 0]), r"initial\[1\] is -0.5"),
        ((GENERATOR, [1, 0]), "give 3 probabilities"),
        ((GENERATOR, "x", list("abc")), "unknown state 'x'"),
        ((GENERATOR, None, list("aab")), "'a' twice"),
        ((GENERATOR, None, list("ab")), "2 labels for 3 states"),
        ((scipy.sparse.csr_array((10**6, 10**6)),), "past the limit"),
    ],
)
def test_bad_input_names_the_entry_and_the_cure(arguments, message):
    with pytest.raises(ValueError, match=message):
        wl.MarkovEnvironment(*arguments)
