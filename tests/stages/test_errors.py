"""A slip gets an error or a warning that names the stage, the name and a state."""

import math

import numpy as np
import pandas as pd
import pytest

from durable_goods import ConvergenceError, GridWarning, InputWarning
from durable_goods.stages import (
    Arrive,
    Choose,
    Discount,
    Draw,
    Grow,
    Household,
    Let,
    Pick,
    Pool,
    Record,
    Require,
    Save,
    Shock,
    Utility,
)
from tests.stages.households import CHAIN, SAVER, TENURE, crra, grid, saver, tenure

START = dict(e=[1, 1], a=0)


def build(*before, cash=lambda a, e: a + e, utility=crra, after=(), chain=CHAIN, top=40):
    stages = *before, Save("a", cash, utility), *after, Discount("beta"), Shock("e", chain)
    return Household(Arrive(e=[0.5, 1.5], a=grid(20, top)), *stages)


def in_place(a):
    a += 1
    return a


MODELS = {
    r"cash in Save\('a'\) reads rr, .* Did you mean 'r'": lambda: build(cash=lambda a, rr: a + rr),
    "reads Rho, .* Did you mean 'rho'": lambda: build(utility=lambda c, Rho: c**Rho),
    "Only the utility in Save can read": lambda: build(after=[Record(x=lambda c: c)]),
    "Only parameters have lags": lambda: build(Let(x="a_lag")),
    r"Let\(x=...\) failed.*np.where": lambda: build(Let(x=lambda a: 1 if a > 1 else 0)),
    "cash in .* np.maximum": lambda: build(cash=lambda a, e: max(a, e)),
    "utility in .* np.log and not math.log": lambda: build(utility=lambda c: math.log(c)),
    "must not change them": lambda: build(Let(x=in_place)),
    "one number for each state": lambda: build(Let(x=lambda e: np.arange(20))),
    "must give real numbers, not None": lambda: build(Let(x=lambda e: None)),
    r"Utility\(a\) is nan at e=0.5, a=0\.": lambda: build(Utility(lambda a: np.log(a - 1))),
    r"Utility\(a\) is inf at e=0.5, a=0\.": lambda: build(Utility(lambda a: 1 / a)),
    r"Save\('a'\) is nan at e=1.5": lambda: build(cash=lambda e: np.sqrt(1 - e)),
    r"Record\(x=...\) is NaN or infinite at e=0.5, a=0,": lambda: build(Record(x=lambda a: a / a)),
    "true or false": lambda: build(Require(lambda a: a - 1)),
    r"noise of Choose\(x, z\) is -1": lambda: build(Choose(x=[], z=[], noise=-1)),
    "row for e=1.5 .* sums to 0.9": lambda: build(chain=[[0.5, 0.5], [0.4, 0.5]]),
    "transpose it": lambda: build(chain=[[0.9, 0.3], [0.1, 0.7]]),
    r"row for e=0.5 is \[1.1, -0.1\]": lambda: build(chain=[[1.1, -0.1], [0.5, 0.5]]),
    "each of the 2 nodes of e": lambda: build(chain=np.eye(3)),
    "use Draw": lambda: build(chain=lambda a: np.eye(2)),
    r"Draw\(x=...\) must sum to one, not 0.9": lambda: build(Draw([0.5, 0.4], x=[0, 1])),
    "sum to one, not 3 at e=1.5": lambda: build(Draw(lambda e: [e, e], x=[0, 1])),
    "3 entries for 2 nodes": lambda: build(Draw([0.5, 0.25, 0.25], x=[0, 1])),
    "not strictly concave in c at c=": lambda: build(utility=lambda c: c**2),
    "not strictly concave in c at c=.*, e=1.5": lambda: build(utility=lambda c, e: c**e),
    "not strictly concave": lambda: build(utility=lambda c: 2 * c),
    "does not rise with c": lambda: build(utility=lambda c: 1 / c),
    "For risk aversion 1, use np.log": lambda: build(utility=lambda c: c**0.0 / 0.0),
    "an argument named c": lambda: build(utility=lambda x: np.log(x)),
    "names each of its arguments": lambda: build(utility=np.log),
    "a string must be one name": lambda: build(cash="a + e"),
    "reads x, which has no grid": lambda: build(Let(x=lambda a: a), after=[Record(z="x")]),
    "reads x on a route where nothing has set it": lambda: build(
        Choose(one=Let(x="e"), two=[]), cash="x"
    ),
    "needs a grid for E.* Did you mean 'e'": lambda: build(Shock("E", CHAIN)),
    "must hold stages": lambda: build(lambda a: a),
    "first stage must be Arrive": lambda: Household(Discount(0.9)),
    "a to be the last state": lambda: Household(Arrive(a=[0, 1], e=[1, 2]), Save("a", 1, crra)),
    "each above the one before": lambda: build(Pool(x=[0, 2, 1])),
    "must be positive: 1.02": lambda: build(Grow(by=0.0, divide="a", degree=-1)),
    "expect the same growth": lambda: build(Grow(by="e", divide="a", degree=-1, weigh=True)),
    "e=0.5, a=0 has no feasible choice: Save.* cash of -0.1": lambda: build(
        cash=lambda a, e: a + e - 0.6
    ),
    r"route 'buy', no h will do: with h=2, Require\(h, a\) is false; on the route 'rent', Util": (
        lambda: build(
            Choose(buy=[Pick(h=[2, 3]), Require(lambda h, a: h < a)], rent=Utility(-np.inf))
        )
    ),
    "if it draws x=1, Save": lambda: build(Draw([0.9, 0.1], x=[0, 1]), cash=lambda x, e: e - x),
    "e would be .* below its grid": lambda: build(after=[Let(e=0.1)]),
    "would need about": lambda: build(*(Pick(**{n: np.arange(999)}) for n in "xzw")),
}


@pytest.mark.parametrize("message", MODELS)
def test_a_slip_in_a_model_is_named(message):
    with pytest.raises(ValueError, match=message):
        MODELS[message]().life(SAVER, 3, START)


@pytest.fixture(scope="module")
def steady():
    return saver(20).steady(SAVER)


def life(**options):
    return saver(20).life(SAVER, 3, **({"start": START} | options))


DATED = pd.Series([0.03, 0.03], pd.period_range("2020", periods=2, freq="Y"))
CALLS = {
    "path for R, which no stage reads. Did you mean 'r'": lambda s: s.transition(5, R=[0.1]),
    "path for a, which is a variable": lambda s: s.transition(5, a=[0.1]),
    "index of r must be the periods 0, 1": lambda s: s.transition(5, r=DATED),
    r"not \[2, 3\]": lambda s: s.transition(5, r=pd.Series([0.03, 0.03], [2, 3])),
    "6 values for 5 periods": lambda s: s.transition(5, r=[0.02] * 6),
    "r at period 1 is NaN": lambda s: s.transition(5, r=[0.02, np.nan]),
    "must have its shape": lambda s: s.transition(5, r=np.zeros((2, 2))),
    "arrives in period 0 with e=0.5, a=0 has no": lambda s: s.transition(5, y=[-1]),
    r"In period 2, Discount\('beta'\) is -1": lambda s: s.transition(5, beta=[0.9, 0.9, -1]),
    "on the same grids": lambda s: s.transition(5, saver(21).steady(SAVER)),
    "a path of 1,000,000,000 periods would need": lambda s: s.transition(10**9),
    "inputs has bta, .* Did you mean 'beta'": lambda s: s.jacobians(5, "bta"),
    "outputs has 'asets'.* Did you mean 'assets'": lambda s: s.jacobians(5, "r", "asets"),
    "Jacobians over 100,000 periods would need": lambda s: s.jacobians(10**5, "r"),
    "a panel of .* would need": lambda s: s.simulate(10**8),
    "neither a record nor a state": lambda s: s.quantiles("wealth"),
    "the median is 0.5": lambda s: s.quantiles("c", 50),
    "'E' is not a state on arrival": lambda s: s.mpc(by="E"),
    "goods has 'h'": lambda s: s.transition(2).welfare(goods="h"),
    "the parameter r is NaN": lambda s: s.household.steady(SAVER | {"r": np.nan}),
    "give it to life or transition": lambda s: s.household.steady(SAVER | {"y": [1] * 20}),
    "no state is feasible for ever": lambda s: s.household.steady(SAVER | {"y": -1, "r": 0}),
    "values by age for Y, which no stage reads": lambda s: life(Y=[1, 1, 1]),
    "The root of it is that .* at age 2 .*cash of -": lambda s: life(y=[1, 1, -9]),
    "y has 2 values for 3 ages": lambda s: life(y=[1, 1]),
    "index of y must be the ages": lambda s: life(y=pd.Series([1, 1, 1], [25, 26, 27])),
    "start needs a value of a": lambda s: life(start=dict(e=0.5)),
    "must lie within its grid": lambda s: life(start=dict(e=0.5, a=-1)),
    "3 chances for 2 nodes": lambda s: life(start=dict(e=[1, 1, 1], a=0)),
    "the bequest reads b,": lambda s: life(bequest=lambda a, b: a * b),
    "y varies with age": lambda s: life(y=[1, 2, 1]).transition(3, y=[2]),
    "same ages, start and population": lambda s: life().transition(3, life(start=dict(e=0.5, a=0))),
}


@pytest.mark.parametrize("message", CALLS)
def test_a_slip_in_a_call_is_named(steady, message):
    with pytest.raises(ValueError, match=message):
        CALLS[message](steady)


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"beta": 1.0}, "lower its factor below one"), ({"r": 0.1}, "save without limit")],
)
def test_there_may_be_no_steady_state(changes, message):
    with pytest.raises(ConvergenceError, match=f"no steady state.*{message}"):
        saver(20).steady(SAVER | changes)


def test_a_formula_whose_meaning_has_changed_is_noticed():
    wage = [1.0]
    steady = build(cash=lambda a, e: a + wage[0] * e).steady(SAVER)
    wage[0] = 2.0
    for call in steady.rules, lambda: steady.transition(3, beta=[0.9]):
        with pytest.raises(ValueError, match="has since been changed"):
            call()


def cash_in(nodes):
    return build(Let(x=lambda a, e: a + e), Pool(x=nodes), cash="x")


SPEND = [Let(x=lambda a, e: a + e - 0.3), Pool(x=grid(20, 50) + 0.4)]
EDGES = {
    "top of the grid of a, 3,": lambda: build(top=3),
    "top of the grid of x, 2,": lambda: cash_in(np.linspace(0.1, 2, 9)),
    r"top of the grid in Pick\(h=...\), 2": lambda: build(
        Pick(h=[1, 2], step=1, noise=1), Utility("h")
    ),
    "takes x below its grid, which starts at 0.4": lambda: build(
        Choose(spend=SPEND, wait=Let(x=lambda a, e: a + e), noise=0.1), cash="x"
    ),
    "takes a below its grid": lambda: build(after=[Let(a=lambda a: a - 0.1)]),
}


@pytest.mark.parametrize("message", EDGES)
def test_a_grid_that_shapes_the_answer_is_named(message):
    household = EDGES[message]()
    with pytest.warns(GridWarning, match=message):
        household.steady(SAVER)
    with pytest.warns(GridWarning, match=message):
        household.life(SAVER, 40, START)


@pytest.mark.filterwarnings("error")
def test_sound_models_give_no_warning(steady):
    cash_in(grid(30, 50)).steady(SAVER)
    tenure().steady(TENURE).jacobians(3, "theta")
    steady.transition(60, r=0.02 + 0.01 * 0.8 ** np.arange(60), y=[2])


@pytest.mark.parametrize("noise", [0, 0.001])
def test_jacobians_through_an_abrupt_choice_are_doubted(noise):
    work = Choose(work=[Let(n=1), Utility(-0.6)], rest=Let(n=0), noise=noise)
    steady = build(work, cash=lambda a, e, n, y: a + 0.3 + y * e * n).steady(SAVER)
    with pytest.warns(GridWarning, match=r"Choose\(work, rest\) has too little noise"):
        steady.jacobians(3, "y")


def test_a_path_that_is_cut_off_is_doubted(steady):
    for origin in steady, life():
        with pytest.warns(InputWarning, match="horizon may be too short.* r is still"):
            origin.transition(5, r=0.02 + 0.01 * 0.9 ** np.arange(5))


def test_a_start_between_two_cases_is_doubted():
    with pytest.warns(InputWarning, match=r"start\['e'\] is not a node"):
        saver().life(SAVER, 2, start=dict(e=1.0, a=0.123))


def test_a_start_at_a_repeated_node_is_doubted():
    household = Household(Arrive(e=[1, 1], a=grid(5)), saver().stages)
    with pytest.warns(InputWarning, match=r"start\['e'\] is the value of several nodes"):
        household.life(SAVER, 1, start=dict(e=1, a=0))


def test_a_lag_among_the_parameters_is_doubted():
    with pytest.warns(InputWarning, match="y_lag is among the parameters.* not follow y"):
        build(Record(old="y_lag")).life(SAVER | {"y_lag": 1}, 2, START, y=[1, 2])


def test_a_discount_factor_in_per_cent_is_doubted():
    with pytest.warns(InputWarning, match=r"Discount\('beta'\) is 95, .* per cent"):
        build().life(SAVER | {"beta": 95}, 2, START)


@pytest.mark.parametrize("solve", [lambda h: h.steady(SAVER), lambda h: h.life(SAVER, 3, START)])
def test_an_end_may_come_from_a_copy_but_not_from_other_formulas(solve):
    origin = solve(build())
    path = origin.transition(2, end=solve(build()))
    pd.testing.assert_frame_equal(path.means, origin.transition(2).means, atol=1e-8)
    for other in (
        build(cash=lambda a, e: a + 2 * e),
        build(cash=lambda a, e, y: a + e + y),
        build(chain=[[0.5, 0.5], [0.5, 0.5]]),
    ):
        with pytest.raises(ValueError, match="end must .* same formulas"):
            origin.transition(2, end=solve(other))


def test_an_mpc_needs_a_save():
    household = Household(Arrive(k=[0, 1]), Record(stock="k"), Discount(0.9))
    with pytest.raises(ValueError, match="mpc needs one Save"):
        household.life({}, 1, dict(k=0)).mpc()
