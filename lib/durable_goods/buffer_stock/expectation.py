"""The expectation in M(w), taken over one shock at a time: 5 + 5 + 5 terms in place of 125.

The shocks are independent, so M(w) is β F(w)^-γ, where F comes from c by three averages:
over e of c(w + e), then over N of N f(w / N), then likewise over G. Each is a certainty
equivalent, which is nearly linear in wealth and so is easy to tabulate.
"""

import numpy as np

from durable_goods.buffer_stock._kernels.arrays import Iterate, Outlook, Parameters, outlook
from durable_goods.buffer_stock.budget import cash_on_hand
from durable_goods.buffer_stock.euler import marginal_values
from durable_goods.numerics.arrays import Floats
from durable_goods.numerics.compiled import kernel
from durable_goods.numerics.interpolation import rising_coefficients
from durable_goods.numerics.utility import inverse_marginal_utility


@kernel
def averaged(p: Parameters, rule: Iterate, wealth: Floats) -> Outlook:
    """The outlook for a nondurable rule, with its shocks averaged out on the grid ``wealth``."""
    if wealth.size == 0:
        return outlook(p, rule.breaks, rule.nondurable, p.growth, p.transitory)
    # Each table is filed under the cash that its wealth would give with one fixed income.
    one, fixed = np.ones(1), p.transitory[:1].copy()
    breaks, table, cash = rule.breaks, rule.nondurable, np.empty(wealth.size)
    for i in range(wealth.size):
        cash[i] = cash_on_hand(wealth[i], 1.0, fixed[0])
    for growth, income in ((one, p.transitory), (p.permanent, fixed), (p.aggregate, fixed)):
        equivalent = marginal_values(p, outlook(p, breaks, table, growth, income), wealth)
        for i in range(wealth.size):
            equivalent[i] = inverse_marginal_utility(equivalent[i] / p.discount, p.risk_aversion)
        breaks, table = cash, rising_coefficients(cash, equivalent)
    return outlook(p, breaks, table, one, fixed)
