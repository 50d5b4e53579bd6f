"""Simulated inspections, for the tests of fits and updates."""

import numpy as np
import pandas as pd


def units(seed, count=30, *, rate=1.0, scatter=0.3, noise=0.1, error=0.1, shape=None, size=10):
    """Units that are read at uneven times up to about 10. `rate` may be an array of (count, 1)."""
    random = np.random.default_rng(seed)
    steps = random.uniform(0.4, 1.6, (count, size)) * 10 / size
    doses = random.gamma(rate * steps / noise, noise) if noise else rate * steps
    doses = doses.cumsum(axis=1) * random.lognormal(0.0, scatter, (count, 1))
    wear = (shape(doses) if shape else doses) + random.normal(0.0, error, doses.shape)
    names = np.repeat(np.arange(count), size)
    return pd.DataFrame({"unit": names, "time": steps.cumsum(1).ravel(), "wear": wear.ravel()})


def with_starts(table, readings=0.0):
    """`table` with a reading of each unit at time 0."""
    starts = pd.DataFrame({"unit": table.unit.unique(), "time": 0.0, "wear": readings})
    return pd.concat([starts, table]).sort_values(["unit", "time"], ignore_index=True)


def holds(model, **truth):
    """Whether each true value is within three standard errors of its estimate."""
    for name, value in truth.items():
        found = model.estimates[name]
        assert abs(found.value - value) < 3 * found.standard_error < value, (name, found)
    return True
