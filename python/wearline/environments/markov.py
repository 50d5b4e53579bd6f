"""The memoryless environment of Kharoufeh and Sipe (2005)."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Floats
from ..errors import DataWarning, InputError, warn
from .generator import as_generator, stationary_law
from .states import Labels, initial_law, labels

if TYPE_CHECKING:
    from .log import EnvironmentLog


class MarkovEnvironment:
    """A continuous-time Markov chain.

    `generator[i][j]` is the rate of switching from state i to state j, and each row adds to 0.
    `initial` is a probability vector, one label, or None for the stationary law. `states` are
    the labels, 0 to K - 1 by default. `time_unit` only labels output.
    """

    def __init__(
        self,
        generator: ArrayLike,
        initial: Any = None,
        states: Iterable[Hashable] | None = None,
        *,
        time_unit: str | None = None,
    ) -> None:
        self._generator = matrix = as_generator(generator)
        self._states = names = labels(states, len(matrix))
        self._initial = stationary_law(matrix) if initial is None else initial_law(initial, names)
        self.time_unit = time_unit

    @property
    def generator(self) -> Floats:
        """The switching rates, read-only."""
        return self._generator

    @property
    def initial(self) -> Floats:
        """The probability of starting in each state, read-only."""
        return self._initial

    @property
    def states(self) -> Labels:
        """The labels of the states."""
        return self._states

    @classmethod
    def fit(cls, log: EnvironmentLog, *, initial: Any = None) -> MarkovEnvironment:
        """The maximum-likelihood chain: transitions from i to j over the time spent in i."""
        from .log import require_log

        counts, exposure = require_log(log).transition_counts(), log.time_in_state()
        for state, leaves, time in zip(log.states, counts.sum(axis=1), exposure, strict=True):
            if time <= 0:
                raise InputError(f"the log spends no time in state {state!r}; merge it or drop it")
            if not leaves and len(log.states) > 1:
                warn(
                    f"the log never leaves state {state!r}, so the model stays there for good; "
                    "use a longer log or merge the state with another",
                    DataWarning,
                )
        rates = counts / exposure[:, None]
        generator = rates - np.diag(rates.sum(axis=1))
        if initial is None and not (counts.sum(axis=1).all() and _settles(generator)):
            initial = exposure / exposure.sum()
        return cls(generator, initial, log.states, time_unit=log.time_unit)

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._generator, self._initial, self._states
        return type(self), arguments, {"time_unit": self.time_unit}

    def __repr__(self) -> str:
        return f"<MarkovEnvironment: {len(self._states)} states {describe(self._states)}>"


def describe(states: Labels) -> str:
    """The first few labels, for printing."""
    return "(" + ", ".join(map(repr, states[:6])) + ", ..." * (len(states) > 6) + ")"


def _settles(generator: Floats) -> bool:
    try:
        stationary_law(generator)
    except InputError:
        return False
    return True
