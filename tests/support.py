"""Reference values and models that several test files use."""

import json
from pathlib import Path

import numpy as np
from scipy import stats

import wearline as wl

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "tests" / "reference"
EXAMPLES = ROOT / "examples"


def reference(name):
    return json.loads((REFERENCE / f"{name}.json").read_text())


def reference_law(spec):
    if not isinstance(spec, dict):
        return spec
    return getattr(stats, spec["law"])(*spec["shape"], scale=spec["scale"])


def table_1():
    return np.genfromtxt(REFERENCE / "fatigue_crack_table.csv", delimiter=",", names=True)


def markov_model(case):
    return wl.WearModel(wl.MarkovEnvironment(case["generator"], case["initial"]), case["rates"])


def fatigue_crack(speed=1.0):
    """Example 1 of Kharoufeh and Sipe, switching `speed` times as fast."""
    generator = speed * 25 / 3 * np.array([[-1.0, 1.0], [1.0, -1.0]])
    return wl.WearModel(wl.MarkovEnvironment(generator, [1, 0]), [1.0833, 0.25])
