"""A plain simulation of an inspection policy, which uses nothing of wearline."""

from dataclasses import dataclass
from typing import Any

import numpy as np


@dataclass
class Plant:
    """A model as bare numbers. Laws are functions of a generator and a size."""

    generators: Any
    """One generator, or one a season. With `stays`, only its jumps count."""
    rates: Any
    """One a state, or a row a season."""
    threshold: Any
    start: Any = 0.0
    state: int = 0
    season: float = np.inf
    stays: Any = None
    shock_rates: Any = 0.0
    shock_size: Any = 0.0
    straighten: Any = np.asarray
    """The integral of 1 / growth, and its inverse."""
    bend: Any = np.asarray
    uncertainty: Any = None
    """A quantile function."""
    scatter: Any = 1.0
    noise: float = 0.0


def simulate(plant, every, limits, costs, horizon, sites=2000, seed=0):
    """The cost rate, its standard error and the availability.

    `costs` are the keywords of `inspection_policy`. Sites move side by side, an event at a time.
    """
    random, hidden = np.random.default_rng(seed), costs.get("hidden", False)
    generators = np.reshape(plant.generators, (-1, *np.shape(plant.generators)[-2:]))
    seasons, size = generators.shape[:2]
    rates, limits = np.broadcast_to(plant.rates, (seasons, size)), np.broadcast_to(limits, size)
    jumps = (generators * (1 - np.eye(size))).cumsum(axis=2)
    shock_rates = np.broadcast_to(plant.shock_rates, size)
    shared = np.ones(sites)
    if plant.uncertainty:
        shared = plant.uncertainty((np.arange(sites) + random.random(sites)) / sites)

    def draw(law, chosen):
        return law(random, np.count_nonzero(chosen)) if callable(law) else law

    def stay(chosen):
        if plant.stays:
            return plant.stays(random, state[chosen])
        return random.exponential(size=chosen.sum()) / jumps[season[chosen], state[chosen], -1]

    state, season = np.full(sites, plant.state), np.zeros(sites, int)
    now, cost, down, wear, end, factor, due, switch = np.zeros((8, sites))
    opens = horizon / 5 * (1 + random.random(sites))
    turn, renewed = np.full(sites, plant.season), np.ones(sites, bool)
    moved, broken = renewed.copy(), ~renewed
    with np.errstate(divide="ignore", invalid="ignore"):
        while (now < opens + horizon).any():
            switch[moved] = now[moved] + stay(moved)
            wear[renewed] = plant.straighten(draw(plant.start, renewed))
            end[renewed] = plant.straighten(draw(plant.threshold, renewed))
            factor[renewed] = shared[renewed] * draw(plant.scatter, renewed)
            due[renewed], broken[renewed] = now[renewed] + every, False
            rate = rates[season, state] * ~broken
            shock = now + random.exponential(size=sites) / (shock_rates[state] * ~broken)
            # Noisy wear takes short steps, and fails at the end of one.
            stop = now + (
                every / 50 if plant.noise else np.fmax(end - wear, 1e-300) / (factor * rate)
            )
            then = np.minimum.reduce([switch, turn, due, shock, stop])
            gain = rate * (then - now)
            wear += factor * (
                random.gamma(gain / plant.noise, plant.noise) if plant.noise else gain
            )
            hit = then == shock
            wear[hit] = plant.straighten(
                plant.bend(wear[hit]) + factor[hit] * draw(plant.shock_size, hit)
            )
            down += broken * np.maximum(
                np.minimum(then, opens + horizon) - np.maximum(now, opens), 0
            )
            now, moved, turned = then, then == switch, then == turn
            broken |= wear >= end * (1 - 1e-9)
            rows = jumps[season[moved], state[moved]]
            state[moved] = (rows < rows[:, -1:] * random.random((len(rows), 1))).sum(axis=1)
            season[turned], turn[turned] = (
                (season[turned] + 1) % seasons,
                now[turned] + plant.season,
            )
            moved |= turned
            inspected = (now == due) & (hidden | ~broken)
            failed = broken & (inspected if hidden else True)
            planned = inspected & ~broken & (wear >= plant.straighten(limits)[state] - 1e-9)
            paid = costs["failure"] * failed + costs["planned"] * planned
            paid = paid + costs.get("inspection", 0.0) * inspected
            cost += paid * ((now >= opens) & (now < opens + horizon))
            due[inspected] += every
            renewed = failed | planned
    each = (cost + costs.get("downtime", 0.0) * down) / horizon
    # Neighbouring sites have nearly the same shared factor.
    error = np.sqrt(np.mean((each[::2] - each[1::2]) ** 2) / 2 / sites)
    return each.mean(), error, 1 - down.mean() / horizon
