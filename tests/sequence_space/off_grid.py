"""Households simulated one by one, with stocks and equity that lie on no grid.

It takes from a solution only the endogenous grids, which must not fold. The budgets, both logits
and every sum are its own, and there are no lotteries. It also follows a surprise that lasts one
quarter, since the future then looks as it did before.
"""

import numpy as np
import pandas as pd
from scipy.interpolate import CubicHermiteSpline
from scipy.ndimage import map_coordinates
from scipy.special import expit, logsumexp, softmax

POINTS = 1500


class Households:
    def __init__(self, solution):
        self.model, self.stocks = solution.model, solution.stocks().index.to_numpy()
        self.step = np.log(self.stocks[1] / self.stocks[0])
        self.cash = np.geomspace(1e-3, 2 * solution.settings["max_equity"], POINTS)
        self.incomes = np.arange(self.model.income.states.size)
        tables = [
            [self._saving(solution.endogenous_grid(int(e), k)) for k in self.stocks]
            for e in self.incomes
        ]
        self.value, self.wish = np.moveaxis(tables, 2, 0)

    def _saving(self, knots):
        """By cash: the value, and the equity wished for, which is negative if the limit binds."""
        m, c, q, value = knots.to_numpy().T
        rho, cash = self.model.risk_aversion, self.cash
        spline = CubicHermiteSpline(m, value, c**-rho)(cash.clip(m[0], m[-1]))
        spent = np.where(cash < m[0], cash, np.interp(cash, m, c) + (cash - m[-1]).clip(0))
        beyond = (spent ** (1 - rho) - np.interp(cash, m, c) ** (1 - rho)) / (1 - rho)
        return spline + beyond, np.interp(cash, m, q) + (cash - m[0]).clip(None, 0) * q[1] / (
            m[1] - m[0]
        )

    def _place(self, cash):
        return np.log(cash.clip(1e-9) / self.cash[0]) / np.log(self.cash[1] / self.cash[0])

    def _read(self, table, e, stock, cash):
        places = np.broadcast_arrays(
            e, np.log(stock / self.stocks[0]) / self.step, self._place(cash)
        )
        return map_coordinates(table, places, order=1, mode="nearest")

    def policy(self, income=0.0, transfer=0.0, subsidy=0.0):
        """A function from states to mean outcomes, and one that draws next quarter's states."""
        model, down, eta = self.model, self.model.down_payment, self.model.size_noise
        left = self.cash[:, None] - (down - subsidy) * self.stocks
        everyone = self.incomes[:, None, None], self.stocks, left
        worth = np.where(left > self.cash[0], self._read(self.value, *everyone), -1e12) / eta
        sizes = softmax(worth, axis=-1)
        adjusting = eta * (logsumexp(worth, axis=-1) + np.log(self.step)) - model.hassle
        mean_size, cuts = sizes @ self.stocks, sizes.cumsum(axis=-1)
        mean_equity = (sizes * self._read(self.wish, *everyone).clip(0)).sum(axis=-1)

        def at(table, e, x):
            return map_coordinates(table, [e, self._place(x)], order=1, mode="nearest")

        def decide(e, stock, equity):
            z = (1 + income) * model.income.states[e] + transfer
            z += (1 + model.interest_rate) * (equity - (1 - down) * stock)
            kept = (1 - model.depreciation) * stock
            m, x = z + (1 - down) * kept, z + (1 - subsidy) * (1 - model.cost) * kept
            keeping = np.where(m > self.cash[0], self._read(self.value, e, kept, m), -np.inf)
            return kept, m, x, expit((at(adjusting, e, x) - keeping) / model.timing_noise)

        def outcomes(e, stock, equity):
            kept, m, x, hazard = decide(e, stock, equity)
            size, saved = at(mean_size, e, x), self._read(self.wish, e, kept, m).clip(0)
            equity = hazard * at(mean_equity, e, x) + (1 - hazard) * saved
            durable = hazard * size + (1 - hazard) * kept
            cash = hazard * (x - (down - subsidy) * size) + (1 - hazard) * m
            return pd.DataFrame(
                {
                    "nondurable": cash - equity,
                    "durable_spending": hazard * (size - (1 - model.cost) * kept),
                    "durable": durable,
                    "equity": equity,
                    "assets": equity - (1 - down) * durable,
                    "frequency": hazard,
                }
            )

        def advance(rng, e, stock, equity):
            stock, m, x, hazard = decide(e, stock, equity)
            timing, row, size, within, luck = rng.random((5, e.size))
            buys = timing < hazard
            rows = (self._place(x[buys]) + row[buys]).astype(int).clip(0, POINTS - 1)
            node = (cuts[e[buys], rows, :-1] < size[buys, None]).sum(axis=1)
            stock[buys] = self.stocks[node] * np.exp(self.step * (within[buys] - 0.5))
            m[buys] = x[buys] - (down - subsidy) * stock[buys]
            equity = self._read(self.wish, e, stock, m).clip(0)
            chances = model.income.transition.cumsum(axis=1)[e, :-1]
            return (chances < luck[:, None]).sum(axis=1), stock, equity

        return outcomes, advance

    def cross_section(self, agents, burn_in, waves, seed=0):
        """Income states, stocks and equity, pooled from waves that are five quarters apart."""
        rng, advance, seen = np.random.default_rng(seed), self.policy()[1], []
        e = rng.choice(self.incomes, agents, p=self.model.income.initial)
        state = e, np.full(agents, np.median(self.stocks)), np.ones(agents)
        for quarter in range(burn_in + 5 * waves):
            state = advance(rng, *state)
            if quarter >= burn_in and quarter % 5 == 0:
                seen.append(state)
        return [np.concatenate(each) for each in zip(*seen, strict=True)]
