"""Jacobians carried past their horizon, so that an equilibrium does not depend on it.

Households who save a windfall hold it for many years, and output after the horizon matters to them
before it. Down its columns and along its rows, a fake-news matrix fades as a sum of a few
geometric sequences, so it can be continued without solving anyone's problem again. Each answer is
found twice, the second time from three-quarters of the matrix. If the two differ, the Jacobians are
computed again at twice the horizon.
"""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from durable_goods import checks
from durable_goods.errors import GridWarning, warn
from durable_goods.numerics import tails
from durable_goods.numerics.arrays import Floats
from durable_goods.sequence_space import fake_news
from durable_goods.sequence_space.fake_news import Jacobians

Answer = TypeVar("Answer")

_FEWEST, _MOST = 40, 800  # quarters for which Jacobians are computed unasked
_LONGEST = 2400  # quarters in all: a longer matrix takes too long to invert
_GONE = 1e-4  # of a tail's peak
_ROUGH = 0.75
_FOUND: WeakKeyDictionary[Jacobians, dict[tuple, Any]] = WeakKeyDictionary()


class Extended:
    """The Jacobians over ``length`` quarters, of which ``known`` were computed.

    With a ``share`` below one, only that much of each is used.
    """

    def __init__(
        self, jacobians: Jacobians, inputs: Sequence[str], known: int, share: float = 1.0
    ) -> None:
        self.jacobians, self.inputs, self.known = jacobians, inputs, known
        self._used, self._found = round(share * known), _FOUND.setdefault(jacobians, {})
        self._compute(["assets"])
        faded = max(tail.length(_GONE) for name in inputs for tail in self._tails(name, known))
        self.longest = min(max(faded, 2 * known), _LONGEST)
        self.length = known + round(share * (self.longest - known))
        checks.fits_in_memory(f"an equilibrium over {self.length:,} quarters", 48 * self.length**2)

    def cut(self) -> "Extended":
        """The known quarters alone."""
        short = copy.copy(self)
        short.length = self.known
        return short

    def assets(self, name: str) -> Floats:
        """The Jacobian of assets with respect to an input."""
        down, along = self._tails(name, self._used)
        news = down.extend(self._news("assets", name)[: self._used, : self._used], self.length)
        return fake_news.along_diagonals(along.extend(news.T, self.length).T)

    def terms(self, name: str) -> tuple[Floats, Floats]:
        """Far from quarter 0, how assets respond to an input's lags 0, 1, ... and leads ..., 1."""
        key = "terms", name, self._used, self.length
        if key not in self._found:
            matrix = self.assets(name)
            # What is left at the end is faded out, since a sudden stop would ripple their curve.
            fade = np.sin(np.minimum(np.linspace(0, 10, self.length), 1) * np.pi / 2) ** 2
            self._found[key] = (fade * matrix[-1])[::-1], (fade * matrix[:, -1])[:-1]
        return self._found[key]

    def responses(self, paths: Mapping[str, Floats]) -> dict[str, Floats]:
        """Each output in the known quarters, after changes that go on past them."""
        self._compute(self.jacobians.outputs)
        found = {output: np.zeros(self.known) for output in self.jacobians.outputs}
        for name in self.inputs:
            _, along = self._tails(name, self.known)  # one for all outputs, so that budgets add up
            for output, total in found.items():
                news = along.extend(self._news(output, name).T, self.length).T
                total += fake_news.along_diagonals(news) @ paths[name]
        return found

    def _tails(self, name: str, used: int) -> list[tails.Tail]:
        """Down the columns of the fake news of assets, and along its rows."""
        if (key := ("tails", name, used)) not in self._found:
            news = self._news("assets", name)[:used, :used]
            self._found[key] = [tails.fit(each, _LONGEST) for each in (news, news.T)]
        return self._found[key]

    def _news(self, output: str, name: str) -> Floats:
        if self.known == self.jacobians.horizon:
            return self.jacobians.fake_news(output, name).to_numpy()
        return self._found["news", self.known, output, name]

    def _compute(self, outputs: Sequence[str]) -> None:
        wanted = [("news", self.known, output, name) for output in outputs for name in self.inputs]
        missing = [key for key in wanted if key not in self._found]
        if missing and self.known != self.jacobians.horizon:
            inputs, outputs = [key[3] for key in missing], [key[2] for key in missing]
            longer = fake_news.jacobians(self.jacobians.solution, self.known, inputs, outputs)
            self._found |= {key: longer.fake_news(*key[2:]).to_numpy() for key in missing}


def settle(
    jacobians: Jacobians,
    inputs: Sequence[str],
    answer: Callable[[Extended], Answer],
    agree: Callable[[Answer, Answer], bool],
    what: str,
) -> tuple[Extended, Answer]:
    """The ``answer``, from the first horizon at which it and a rougher one ``agree``."""
    for name in inputs:
        jacobians.fake_news("assets", name)  # refuses one that the caller did not ask for
    fine = Extended(jacobians, inputs, max(jacobians.horizon, _FEWEST))
    while not agree(found := answer(fine), answer(Extended(jacobians, inputs, fine.known, _ROUGH))):
        if fine.known >= _MOST:
            cause = (
                "Either households are so patient that their assets take centuries to settle, or "
                "the economy is on the edge of determinacy. Lower discount, or change output_rule."
            )
        else:
            try:
                fine = Extended(jacobians, inputs, min(2 * fine.known, _MOST))
                continue
            except ValueError as too_large:
                cause = str(too_large)
        warn(f"{what} still depends on the horizon, at {fine.known} quarters. {cause}", GridWarning)
        break
    return fine, found
