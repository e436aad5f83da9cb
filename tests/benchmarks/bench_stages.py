"""Households written in stages, against hand-written solvers on the same grids.

The one-asset household meets the block that ships with ``sequence-jacobian``, at that block's
example calibration. The household of ``sequence_space`` meets our own solver for it, and the same
package's ``StageBlock``. All sides keep their default tolerances. Errors are against the
hand-written solver on a much finer grid: relative for means, and as a share of the peak for
Jacobians and paths. ``StageBlock`` takes many seconds, so it is timed once, on a modest grid.
"""

import importlib.util
from functools import partial

import numpy as np

from durable_goods import sequence_space
from durable_goods.errors import held_warnings
from tests.benchmarks import bench_sequence_space as lumpy
from tests.benchmarks.timing import DEFAULTS, REPEATS, Comparison, Side, median_seconds
from tests.stages import models, references

BLOCK = "sequence-jacobian's one-asset block"
INCOMES, CHAIN = models.income_chain(7, 0.975, 0.7)
SAVER = {"beta": 0.98, "rho": 1, "r": 0.0025, "w": 1.0, "Pi": CHAIN}
INPUTS, OUTPUTS = ["r", "w"], {"c": "C", "assets": "A"}
WITHIN = 0.05


def saver(nodes):
    return models.one_asset(INCOMES, models.crowded(200, nodes))


def rate_rise(horizon):
    return 0.0025 * 0.8 ** np.arange(horizon)


def our_calls(nodes, horizon):
    """For the steady state, the Jacobians and a path: a call, and how to read its result."""
    steady, rates = saver(nodes).steady(SAVER), SAVER["r"] + rate_rise(horizon)
    return [
        (lambda: saver(nodes).steady(SAVER), lambda s: [s.means[o] for o in OUTPUTS]),
        (
            lambda: steady.jacobians(horizon, INPUTS, list(OUTPUTS)),
            lambda found: [np.asarray(found[o, i]) for o in OUTPUTS for i in INPUTS],
        ),
        (
            lambda: steady.transition(horizon, r=rates).means,
            lambda path: [path[o].to_numpy() - steady.means[o] for o in OUTPUTS],
        ),
    ]


def their_calls(nodes, horizon):
    block, outputs = references.peer_block(), list(OUTPUTS.values())
    inputs = references.peer_inputs(models.crowded(200, nodes), INCOMES, SAVER)
    steady = block.steady_state(inputs)
    return [
        (lambda: block.steady_state(inputs), lambda s: [s[o] for o in outputs]),
        (
            lambda: block.jacobian(steady, INPUTS, outputs, T=horizon),
            lambda found: [found[o][i] for o in outputs for i in INPUTS],
        ),
        (
            lambda: block.impulse_nonlinear(steady, {"r": rate_rise(horizon)}, outputs),
            lambda path: [path[o] for o in outputs],
        ),
    ]


def error(found, exact):
    return max(np.abs(a - b).max() / np.abs(b).max() for a, b in zip(found, exact, strict=True))


def one_asset_rows(smoke):
    nodes, horizon, repeats = (100, 20, 1) if smoke else (200, 300, REPEATS)
    works = ["One asset: steady state", "One asset: four Jacobians", "One asset: a path"]
    if not importlib.util.find_spec("sequence_jacobian"):
        yield from (Comparison(work, BLOCK, DEFAULTS) for work in works)
        return
    exact = [read(call()) for call, read in their_calls(10 * nodes, horizon)]
    size = f"{INCOMES.size} incomes x {nodes} nodes, {horizon} periods"
    calls = our_calls(nodes, horizon), their_calls(nodes, horizon)
    for work, truth, *both in zip(works, exact, *calls, strict=True):
        sides = [
            Side(median_seconds(call, repeats), error(read(call()), truth), size)
            for call, read in both
        ]
        assert all(side.error <= WITHIN for side in sides), f"{work}: {sides}"
        yield Comparison(work, BLOCK, DEFAULTS, *sides)


def policy_rows(smoke):
    model, repeats = (lumpy.SMALL, 1) if smoke else (sequence_space.Model(), REPEATS)
    modest = {"nodes": 50, **(lumpy.SMALL_GRID if smoke else lumpy.TIGHT_GRID)}
    exact = sequence_space.solve(
        model, **modest | {"nodes": 400} if smoke else {"nodes": 400}
    ).means
    work = "Lumpy durables: steady state"

    def side(seconds, means, solution):
        size = f"{len(solution.stocks())} stocks x {solution.nodes} nodes"
        found = Side(seconds, lumpy.mean_error(means, exact), size)
        assert found.error <= WITHIN, f"{work}: {found}"
        return found

    def in_stages(solution):
        _, parameters = models.policy(solution)
        fresh = iter([models.policy(solution)[0] for _ in range(repeats + 2)])
        seconds = median_seconds(lambda: next(fresh).steady(parameters), repeats)
        means = next(fresh).steady(parameters).means.rename({"c": "nondurable"})
        return side(seconds, means, solution)

    for settings in [modest] if smoke else [sequence_space.solve(model).settings, modest]:
        by_hand = partial(sequence_space.solve, model, **settings)
        solution = by_hand()
        with held_warnings():  # every side has this grid, and its error is reported
            ours = in_stages(solution)
        theirs = side(median_seconds(by_hand, repeats), solution.means, solution)
        yield Comparison(work, "our sequence_space.solve", DEFAULTS, ours, theirs)
    if smoke:  # the benchmark of sequence_space has run this peer already
        return
    if not importlib.util.find_spec("sequence_jacobian"):
        yield Comparison(work, lumpy.PEER, DEFAULTS)
        return
    from tests.sequence_space import peer

    inputs = peer.calibration(solution)
    peer.BLOCK.steady_state(inputs, backward_tol=1e3, forward_tol=0.1)  # compiles it
    steady, seconds = lumpy.timed(partial(peer.BLOCK.steady_state, inputs))
    means = {name: steady[theirs] for name, theirs in peer.MEANS.items()}
    yield Comparison(work, lumpy.PEER, DEFAULTS, ours, side(seconds, means, solution))


def comparisons(smoke):
    yield from one_asset_rows(smoke)
    yield from policy_rows(smoke)


def _life(factor):
    model = models.rent_or_own(models.crowded(40, 200))
    return models.tenure_life(model, models.TENURE, y=np.ones(10 * factor))


SCALING = {
    "grid": lambda factor: saver(200 * factor).steady(SAVER),
    "ages of a life": _life,
}


def first_call():
    saver(200).steady(SAVER).jacobians(8, INPUTS)
