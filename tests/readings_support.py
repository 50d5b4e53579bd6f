"""Made-up weather, for the tests of `WearModel.fit`."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import wearline as wl

LAW = wl.Arrhenius("temp", 0.7, reference=25)


def arrhenius(celsius, energy=0.7):
    return np.exp(energy / 8.617333262e-5 * (1 / 298.15 - 1 / (celsius + 273.15)))


def weather(years, seed=0, per_day=1, between_years=0.0):
    """Seasons, a daily cycle, spells of about four days, and perhaps warm and cold years."""
    rng, days = np.random.default_rng(seed), np.arange(round(365.25 * years) * per_day) / per_day
    memory = 0.75 ** (1 / per_day)
    temp = lfilter([3 * np.sqrt(1 - memory**2)], [1, -memory], rng.normal(size=days.size))
    temp += 12 - 8 * np.cos(2 * np.pi * days / 365.25) + 5 * np.sin(2 * np.pi * days)
    temp += between_years * rng.normal(size=int(years) + 2)[(days // 365.25).astype(int)]
    dates = pd.date_range("2000", periods=days.size, freq=f"{24 // per_day}h")
    return pd.DataFrame({"date": dates, "temp": temp, "humidity": rng.uniform(30, 95, days.size)})


def fit(table, rate=LAW, **options):
    return wl.WearModel.fit(table, time="date", rate=rate, **options)


def mean_rate(model, time=365.25):
    """Without the factor for the years."""
    return wl.WearModel(model.environment, model.rates).wear(time).mean() / time


def replayed(wear, start, threshold):
    """The steps from `start` until the sum of `wear` reaches `threshold`."""
    sums = np.r_[0.0, np.cumsum(wear[start:])]
    return np.interp(threshold, sums, np.arange(sums.size), right=np.nan)
