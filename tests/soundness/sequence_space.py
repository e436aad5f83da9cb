"""Risk aversion from 0.5 to 5; β(1 + r) from 0.9 to 0.99; interest from -0.5% to 2% a quarter;
depreciation from 2% to 25%; resale costs up to 20%; any feasible down payment, the edges included;
a durable that would take 3% to 30% of spending without frictions, or none; hassles up to 4; timing
noise from 0.04 to 2 and size noise from 0.02 to 0.1; and 1 to 5 income states, with a persistence
up to 0.98 and a log standard deviation up to 0.8. The hassle and size noise are scaled down where
the durable's share is below 12% or risk aversion is below one.

Checked: the aggregate budget and the stock's law of motion; that the distribution stays put;
Jacobians against a difference of paths; and a rerun with a ten times tighter tolerance, half as
many nodes again, twice the splits and wider bounds. Against that rerun, the means must be within
0.3%, and equity and assets within 0.03. Spending's response to a subsidy, a cheque and a rate cut
must be within 5% of the peak of the good that responds more. Those three are close to the
trials on which the solver refines its grid.

Measured against the rerun, with no bar: what the solver never looks at. That is 16 quarters after a
slump, a change in the down payment, a tax on purchases announced for quarter 4, and a rate cut
announced for quarter 6. Spending's error is a share of the peak of the good that responds more, and
that of the frequency, the stock and assets a share of its own peak. The share at the limit, and the
share spent of a cheque of 0.01, have absolute errors.
"""

from dataclasses import replace

import numpy as np

from durable_goods import sequence_space
from durable_goods.sequence_space import Model, jacobians, spending_shares, transition

CHANGES = {"subsidy": 0.005, "transfer": 0.05, "rate": [-0.0025] * 2}
GOODS = ["nondurable", "durable_spending"]
MEASURED = {"spending": GOODS} | {name: [name] for name in ("frequency", "durable", "assets")}


def draw(rng):
    def in_logs(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    rate, rho = rng.uniform(-0.005, 0.02), rng.choice([1, 2, in_logs(0.5, 5), in_logs(0.5, 5)])
    model = Model(
        discount=rng.uniform(0.9, 0.99) / (1 + rate),
        risk_aversion=rho,
        depreciation=in_logs(0.02, 0.25),
        cost=rng.choice([0, *rng.uniform(0, 0.2, 3)]),
        hassle=rng.choice([0, *in_logs(0.1, 4) * np.ones(5)]),
        timing_noise=in_logs(0.04, 2),
        size_noise=in_logs(0.02, 0.1),
        down_payment=1,
        interest_rate=rate,
        income_persistence=1 - in_logs(0.02, 1),
        income_sd=rng.uniform(0, 0.8),
        income_states=int(rng.choice([1, 2, 3, 3, 3, 5])),
    )
    share, lowest = in_logs(0.03, 0.3), model.lowest_down_payment
    weight = model.user_cost * (share / (1 - share) / model.user_cost) ** rho
    down = rng.choice([lowest, 1, *(lowest + (1 - lowest) * rng.uniform(size=4) ** 2)])
    # Against a durable of little use, large tastes would send the stock to zero.
    scale = min(share / 0.12, 1) * min(rho, 1) ** 2
    tastes = {"hassle": scale * model.hassle, "size_noise": scale * model.size_noise}
    return replace(
        model, durable_weight=weight * (rng.random() > 0.05), down_payment=down, **tastes
    )


def finer(solution):
    model, settings = solution.model, solution.settings
    factors = {"nodes": 1.5, "splits": 2, "max_equity": 1.5, "min_durable": 0.8, "max_durable": 1.2}
    settings = {name: type(value)(factors[name] * value) for name, value in settings.items()}
    return sequence_space.solve(model, tolerance=1e-11, **settings)


def unrefined(solution):
    """Responses and statistics that play no part in the choice of the grid."""
    changes = {
        "slump": {"income": -0.02 * 0.7 ** np.arange(6)},
        "down payment": {
            "down_payment": [0.02 if solution.model.down_payment < 0.9 else -0.02] * 4
        },
        "later tax": {"subsidy": {4: -0.01}},
        "later rate cut": {"rate": {6: -0.0025}},
    }
    paths = {name: transition(solution, 16, **c) - solution.means for name, c in changes.items()}
    shares = {
        "share at the limit": solution.summary()["share at the limit"],
        "share spent of a small cheque": spending_shares(solution, 0.01)["total"].item(),
    }
    return paths, shares


def solve(model):
    solution = sequence_space.solve(model)
    return solution, *unrefined(solution)


def check(model, result):
    solution, paths, shares = result
    means, fine = solution.means, finer(solution)
    spent, income = means[GOODS].sum(), 1 + model.interest_rate * means["assets"]
    assert abs(spent - income) < 1e-7, f"spending of {spent} against income of {income}"
    lost = means["durable_spending"] - model.depreciation * means["durable"]
    assert -1e-7 < lost < model.cost * means["durable"] + 1e-7, f"resale loses {lost}"
    drift = (transition(solution, 4) - means).abs().max().max()
    assert drift < 1e-7, f"the steady state drifts by {drift}"

    moved = (fine.means - means).abs()
    allowed = (0.003 * fine.means).mask(means.index.isin(["equity", "assets"]), 0.03)
    assert (moved <= allowed).all(), f"the means move by {moved.round(4).to_dict()}"
    for name, change in CHANGES.items():
        if name == "subsidy" and model.largest_subsidy < change:
            continue
        ours, better = ((transition(s, 8, **{name: change}) - s.means) for s in (solution, fine))
        gap, peak = (ours - better)[GOODS].abs().max().max(), better[GOODS].abs().max().max()
        assert gap <= 0.05 * peak + 1e-8, f"the response to {name} moves by {gap / peak:.1%}"

    small = np.array([1e-7, 0, -1e-7])
    linear = jacobians(solution, 4, ["income"], GOODS).response(income=small)
    up, down = (transition(solution, 4, income=sign * small)[GOODS] for sign in (1, -1))
    gap = ((up - down) / 2 - linear).abs().max().max() / linear.abs().max().max()
    assert gap < 0.01, f"the Jacobian is {gap:.1%} from a difference of paths"

    better_paths, better_shares = unrefined(fine)
    errors = {name: abs(share - better_shares[name]) for name, share in shares.items()}
    for change, better in better_paths.items():
        for name, columns in MEASURED.items():
            # Without a durable, most of these have no response to be measured against.
            if (peak := better[columns].abs().max(axis=None)) > 1e-7:
                gap = (paths[change] - better)[columns].abs().max(axis=None)
                errors[f"{change}: {name}"] = gap / peak
    return errors
