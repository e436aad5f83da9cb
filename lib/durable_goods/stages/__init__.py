"""A household of your own, written as a list of stages with budgets in plain NumPy::

    import numpy as np
    from durable_goods.stages import *

    household = Household(
        Arrive(e=[0.5, 1.5], a=np.geomspace(0.5, 50.5, 200) - 0.5),
        Save("a", cash=lambda a, e, r: (1 + r) * a + e, utility=lambda c: np.log(c)),
        Record(assets="a"),
        Discount("beta"),
        Shock("e", [[0.9, 0.1], [0.1, 0.9]]),
    )
    steady = household.steady(dict(beta=0.95, r=0.02))

One description gives the steady state, a life cycle, transitions, Jacobians and simulated panels.
To see how, read ``stage.py``, then one kind of stage at a time, and then ``period.py``.
"""

from durable_goods.stages.chance import Draw, Grow, Shock
from durable_goods.stages.choices import Choose, Pick
from durable_goods.stages.generations import Generations
from durable_goods.stages.household import Household
from durable_goods.stages.jacobians import Jacobians
from durable_goods.stages.life import Life
from durable_goods.stages.markets import Economy, Equilibrium, EquilibriumPath
from durable_goods.stages.paths import Transition
from durable_goods.stages.plain import Discount, Let, Record, Require, Utility
from durable_goods.stages.saving import Save
from durable_goods.stages.steady import Steady
from durable_goods.stages.tables import Arrive, Pool

__all__ = [
    "Arrive",
    "Choose",
    "Discount",
    "Draw",
    "Economy",
    "Equilibrium",
    "EquilibriumPath",
    "Generations",
    "Grow",
    "Household",
    "Jacobians",
    "Let",
    "Life",
    "Pick",
    "Pool",
    "Record",
    "Require",
    "Save",
    "Shock",
    "Steady",
    "Transition",
    "Utility",
]
