r"""Finite Markov chains, and two ways to make one imitate :math:`z' = \rho z + \sigma e`."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from durable_goods import checks
from durable_goods.errors import InputWarning, warn
from durable_goods.numerics.arrays import ComparedByValue, Floats, Ints, Seed
from durable_goods.numerics.quadrature import gauss_hermite

_SUM_TOLERANCE = 1e-6
_LARGEST_LOG = 300  # the ratio of any two levels is then still a float
_DOUBTFUL_LOG_SD = 3  # levels one standard deviation apart then differ twentyfold
_NEVER = 1e-30  # a chance too small to count


def _probabilities(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Floats:
    array = checks.array(name, values, len(shape), frozen=True)
    if array.shape != shape:
        raise ValueError(f"{name} must have shape {shape} to match states, not {array.shape}")
    if array.min() < 0:
        raise ValueError(f"{name} must hold probabilities, but has the entry {array.min():g}")
    sums = array.sum(axis=-1, keepdims=True)
    worst = sums.flat[np.abs(sums - 1).argmax()]
    if abs(worst - 1) > _SUM_TOLERANCE:
        what = f"each row of {name}" if array.ndim == 2 else name
        raise ValueError(f"{what} must sum to one, not {worst:.8g}")
    return checks.array(name, array / sums, len(shape), frozen=True)


def _in_one_order(states: Any, transition: Any, initial: Any) -> tuple[Any, Any]:
    """Match a labelled ``transition`` and ``initial`` to the states, as from a table of counts."""
    labelled = [
        each for each in (states, transition, initial) if isinstance(each, pd.Series | pd.DataFrame)
    ]
    if not labelled or np.ndim(states) != 1:
        return transition, initial
    first = labelled[0].index
    # The default index 0, 1, 2 names positions, even if those are the values too.
    counted = isinstance(first, pd.RangeIndex)
    orders = [list(states), list(first)][:: -1 if counted or labelled[0] is states else 1]

    def ordered(labels: Any) -> Any:
        for order in orders:
            if labels.is_unique and len(order) == len(labels) and set(order) == set(labels):
                return labels.get_indexer(order)
        return slice(None)

    if isinstance(transition, pd.DataFrame):
        transition = transition.iloc[ordered(transition.index), ordered(transition.columns)]
    if isinstance(initial, pd.Series):
        initial = initial.iloc[ordered(initial.index)]
    numbered = list(range(len(states)))
    if (
        labelled[0] is not states
        and set(first) == set(numbered) != set(states)
        and list(first) != numbered
    ):
        warn(
            f"the probabilities are labelled {list(first)!r:.60}, but are matched to states by "
            "position. Use .sort_index() if the labels number the states, or else .to_numpy().",
            InputWarning,
        )
    return transition, initial


def _stationary(transition: Floats) -> Floats:
    """Remove states one at a time, sending their visitors straight on, and then restore them.

    Nothing is subtracted, so the answer keeps its digits however persistent the chain is.
    """
    flows, removed = transition.copy(), []
    shares = np.ones(len(flows))
    for _ in range(len(flows) - 1):
        np.fill_diagonal(flows, 0)
        leaving = flows.sum(axis=1)
        state = leaving.argmax()
        if leaving[state] < _NEVER:
            raise ValueError(
                "transition has more than one stationary distribution, because some states never "
                "reach others. Give initial, and do not ask for stationary moments."
            )
        visits = flows[:, state] / leaving[state]
        flows += np.outer(visits, flows[state])
        flows[state] = flows[:, state] = shares[state] = 0
        removed.append((state, visits))
    for state, visits in reversed(removed):
        shares[state] = shares @ visits
        shares /= shares.sum()
    return shares


@dataclass(frozen=True, eq=False, init=False)
class MarkovChain(ComparedByValue):
    """A random variable that moves among finitely many values. The default stays at one.

    Args:
        states: The values.
        transition: Row ``i`` holds the probabilities of each next state, given state ``i``.
            By default each draw is independent and all states are equally likely.
        initial: The probabilities of the first state. The default is the stationary distribution.

    Probabilities in a Series or DataFrame are matched by label: to the values, or to the index of
    ``states`` or ``transition``.
    """

    states: Floats
    transition: Floats
    initial: Floats

    def __init__(
        self,
        states: ArrayLike = (1.0,),
        transition: ArrayLike | None = None,
        initial: ArrayLike | None = None,
    ) -> None:
        object.__setattr__(self, "states", checks.array("states", states, frozen=True))
        n = self.states.size
        checks.fits_in_memory(f"a chain with {n:,} states", 48 * n**2)
        transition, initial = _in_one_order(states, transition, initial)
        transition = np.full((n, n), 1 / n) if transition is None else transition
        object.__setattr__(self, "transition", _probabilities("transition", transition, (n, n)))
        initial = self.stationary if initial is None else initial
        object.__setattr__(self, "initial", _probabilities("initial", initial, (n,)))

    @property
    def stationary(self) -> Floats:
        """The distribution that the chain preserves."""
        return self._stationary.copy()

    @cached_property
    def _stationary(self) -> Floats:
        return _stationary(self.transition)

    @property
    def mean(self) -> float:
        """The stationary mean."""
        return float(self.stationary @ self.states)

    @property
    def sd(self) -> float:
        """The stationary standard deviation."""
        return math.sqrt(self.stationary @ (self.states - self.mean) ** 2)

    @property
    def autocorrelation(self) -> float:
        """The stationary correlation of one period's value with the next's."""
        if np.ptp(self.states[self.stationary > 1e-14]) == 0:
            raise ValueError("a chain that does not vary has no autocorrelation")
        gap = self.states - self.mean
        return float((self.stationary * gap) @ self.transition @ gap) / self.sd**2

    def exp(self, mean: float | None = None) -> "MarkovChain":
        """Turn a chain for logs into one for levels, scaled to a first-period ``mean`` if given."""
        if np.abs(self.states).max() > _LARGEST_LOG:
            raise ValueError(
                f"states must be logs, between -{_LARGEST_LOG} and {_LARGEST_LOG}, not as far from "
                f"zero as {np.abs(self.states).max():g}. Is the chain already in levels?"
            )
        spread = math.sqrt(self.initial @ (self.states - self.initial @ self.states) ** 2)
        if spread > _DOUBTFUL_LOG_SD:
            hint = "A standard deviation of logs is a fraction: 0.05 is 5%."
            warn(f"these logs have a standard deviation of {spread:.3g}. {hint}", InputWarning)
        levels = np.exp(self.states)
        if mean is not None:
            levels *= checks.number("mean", mean, above=0) / (self.initial @ levels)
        return MarkovChain(levels, self.transition, self.initial)

    def log(self) -> "MarkovChain":
        """Turn a chain for levels into one for logs."""
        if self.states.min() <= 0:
            raise ValueError(f"states must be positive to take logs, not {self.states.min():g}")
        return MarkovChain(np.log(self.states), self.transition, self.initial)

    def distributions(self, periods: int = 1) -> Floats:
        """The probability of each state (columns) in each period (rows)."""
        periods = checks.count("periods", periods)
        checks.fits_in_memory(f"{periods:,} periods", 8 * periods * self.states.size)
        shares = np.tile(self.initial, (periods, 1))
        for t in range(1, periods):
            shares[t] = shares[t - 1] @ self.transition
        return shares

    def draw(self, paths: int = 1, periods: int = 100, seed: Seed = 0) -> Ints:
        """Random histories, one a row, as positions in ``states``."""
        paths, periods = checks.count("paths", paths), checks.count("periods", periods)
        size = paths * (16 * periods + 9 * self.states.size)
        checks.fits_in_memory(f"{paths:,} paths of {periods:,} periods", size)
        chance = checks.random_generator(seed).random((paths, periods))
        cuts = self.transition.cumsum(axis=1)[:, :-1]
        history = np.empty((paths, periods), dtype=np.int64)
        history[:, 0] = (chance[:, :1] >= self.initial.cumsum()[:-1]).sum(axis=1)
        for t in range(1, periods):
            history[:, t] = (chance[:, t, None] >= cuts[history[:, t - 1]]).sum(axis=1)
        return history


def tauchen_hussey(
    states: int = 3, persistence: float = 0.9, sd: float = 0.1, *, base_sd: float | None = None
) -> MarkovChain:
    """The quadrature chain of Tauchen and Hussey (1991) for an AR(1) with mean zero.

    With few states and high persistence it understates both the variance and the persistence.

    Args:
        states: The number of states.
        persistence: ρ, between -1 and 1.
        sd: σ, the standard deviation of the innovation.
        base_sd: The states are the Gauss-Hermite nodes of a normal distribution with this
            standard deviation. The default is ``sd``.
    """
    states = checks.count("states", states, at_most=150)
    persistence = checks.fraction("persistence", persistence, above=-1, below=1)
    sd = checks.number("sd", sd, at_least=0)
    if base_sd is not None and sd == 0:
        raise ValueError("sd must be above 0 if base_sd is given")
    spacing = 1.0 if base_sd is None else checks.number("base_sd", base_sd, above=0) / sd
    nodes, weights = gauss_hermite(states)
    z = spacing * nodes  # in units of sd, so that the chances hold at sd = 0 too
    # Each quadrature weight is scaled by the conditional density over the base density.
    logs = np.log(weights) + nodes**2 / 2 - (z - persistence * z[:, None]) ** 2 / 2
    odds = np.exp(logs - logs.max(axis=1, keepdims=True))
    try:
        return MarkovChain(sd * z, odds / odds.sum(axis=1, keepdims=True))
    except ValueError:
        raise ValueError(
            f"base_sd={spacing * sd:g} puts the states so far apart that shocks with sd={sd:g} "
            "never lead from one to another. Lower base_sd, add states, or use rouwenhorst."
        ) from None


def rouwenhorst(states: int = 7, persistence: float = 0.9, sd: float = 0.1) -> MarkovChain:
    """Rouwenhorst's chain for an AR(1) with mean zero, exact in its variance and persistence.

    Args:
        states: The number of states.
        persistence: ρ, between -1 and 1.
        sd: σ, the standard deviation of the innovation.
    """
    states = checks.count("states", states, at_most=1000)
    persistence = checks.fraction("persistence", persistence, above=-1, below=1)
    sd = checks.number("sd", sd, at_least=0)
    # The state counts the heads among n coins, each of which keeps its face or flips it.
    n, keep, flip = states - 1, (1 + persistence) / 2, (1 - persistence) / 2
    rows = [np.convolve(_heads(i, keep, flip), _heads(n - i, flip, keep)) for i in range(states)]
    reach = sd * math.sqrt(n / (4 * keep * flip))
    return MarkovChain(np.linspace(-reach, reach, states), rows, _heads(n, 0.5, 0.5))


def _heads(coins: int, head: float, tail: float) -> Floats:
    """The binomial distribution. It takes both chances, as 1 - head would lose a tiny tail."""
    shares = np.ones(1)
    for _ in range(coins):
        shares = np.convolve(shares, [tail, head])
    return shares
