"""The extended path of M4 against Dynare, under Octave.

Dynare is timed inside Octave, after its preprocessor has run, and starts each plan from the last.
``numerics.extended_path``, like Dynare, takes any equations and solves a fixed horizon.
``relaxation.simulate`` knows this one model, and stops each plan where it can prove that the
constraint binds for ever. An error is the largest gap in assets from plans of 400 periods.
"""

import os
import shutil
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from durable_goods import numerics, relaxation
from tests.benchmarks.timing import DEFAULTS, REPEATS, TUNED, Comparison, Side, median_seconds
from tests.relaxation.reference import stacked_problem

DYNARE = Path(os.environ.get("DYNARE_MATLAB", "/usr/lib/dynare/matlab"))
MODEL = relaxation.Model()
EQUATIONS, TERMINAL, _ = stacked_problem(MODEL, MODEL.steady_state)
PERIODS = {DEFAULTS: 15, TUNED: 500}  # at its defaults Dynare takes nearly a second a period
ACCURACY = 1e-5


def dynare(shocks, tuned, repeats):
    """Its median processor time, and its assets. None if it is not installed."""
    if not (shutil.which("octave") and (DYNARE / "dynare.m").exists()):
        return None
    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(Path(__file__).with_name("relaxation.mod"), folder)
        np.savetxt(Path(folder, "shocks.txt"), shocks)
        options = ["--no-gui", "--no-window-system", "--quiet", "--path", str(DYNARE)]
        command = f"dynare relaxation nolog -DTUNED={int(tuned)} -DREPEATS={repeats}"
        run = subprocess.run(
            ["octave", *options, "--eval", command],
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            capture_output=True,
            text=True,
            timeout=900,
        )
        result = Path(folder, "result.txt")
        assert result.exists(), run.stdout + run.stderr
        values = np.loadtxt(result)
    return values[0], values[1:]


def compiled(shocks, **options):
    return relaxation.simulate(MODEL, shocks, **options)["assets"].to_numpy()


def general(shocks, **options):
    solved = numerics.extended_path(EQUATIONS, TERMINAL, {"e": shocks}, **options)
    return solved.path["a"].to_numpy()


# Each of our solvers: its name, its quickest accurate options, and what it does that Dynare cannot.
OURS = (
    (
        compiled,
        "relaxation.simulate",
        {"tolerance": 1e-4},
        "compiled for this model; each plan stops where the constraint provably binds for ever",
    ),
    (general, "numerics.extended_path", {"horizon": 25, "tolerance": 1e-5}, "any model, as Dynare"),
)


def comparisons(smoke):
    repeats = 1 if smoke else REPEATS
    for kind, their_setting in ((DEFAULTS, "horizon 200"), (TUNED, "horizon 25, block, bytecode")):
        shocks = relaxation.draw_shocks(2 if smoke else PERIODS[kind])
        truth = general(shocks, horizon=400, tolerance=1e-12)
        peer = dynare(shocks, kind == TUNED, repeats)
        for solver, name, quickest, note in OURS:
            work = f"Extended path of M4, {len(shocks)} periods, by {name}"
            if peer is None:
                yield Comparison(work, "Dynare", kind)
                continue
            options = quickest if kind == TUNED else {}
            call = partial(solver, shocks, **options)
            setting = ", ".join(f"{key} {value:g}" for key, value in options.items())
            ours = Side(median_seconds(call, repeats), np.abs(call() - truth).max(), setting)
            theirs = Side(peer[0], np.abs(peer[1] - truth).max(), their_setting)
            if kind == TUNED:
                assert max(ours.error, theirs.error) < ACCURACY, (ours, theirs)
                note += f"; both within {ACCURACY:g}"
            yield Comparison(work, "Dynare", kind, ours, theirs, note)


SCALING = {
    "horizon, general solver": lambda factor: numerics.solve_stacked(
        EQUATIONS, TERMINAL, exogenous={"e": [0.03, 0]}, horizon=200 * factor
    ),
    "horizon, compiled solver": lambda factor: relaxation.solve(horizon=200 * factor),
    "periods simulated": lambda factor: relaxation.simulate(
        shocks=relaxation.draw_shocks(500 * factor)
    ),
    "asset grid, rational expectations": lambda factor: relaxation.solve_rational(
        asset_nodes=100 * factor
    ),
}


def first_call():
    relaxation.simulate()
    relaxation.solve_rational().simulate()
