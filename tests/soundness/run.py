"""Solve random calibrations from a wide domain: each must be right or raise a clear error.

Each model has a module here, named for it, with

- a docstring that states the domain and the checks;
- ``draw(rng)``, which returns a problem, or raises ValueError outside the library's domain;
- ``solve(problem)``, which makes the calls that a user would, and alone may refuse or warn;
- ``check(problem, result)``, which asserts that the result is accurate. It may return a
  dictionary of errors, whose spread over the draws is reported.

A check that cannot be carried out, say because the finer rerun fails, leaves the draw "unchecked".
"""

import argparse
import importlib
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

from durable_goods import ConvergenceError, GridWarning

MODELS = sorted(
    path.stem
    for path in Path(__file__).parent.glob("*.py")
    if path.stem != "run" and not path.stem.startswith("test_")
)
KINDS = ("outside", "solved", "refused", "unchecked", "wrong")
_TOLD = (ConvergenceError, GridWarning, ValueError)


def outcome(model, seed):
    """What became of one draw, and its errors if it was solved, or else a message."""
    module = importlib.import_module(f"tests.soundness.{model}")
    try:
        problem = module.draw(np.random.default_rng(seed))
    except ValueError as error:
        return "outside", str(error)
    with warnings.catch_warnings():
        warnings.simplefilter("error", GridWarning)
        try:
            result = module.solve(problem)
        except _TOLD as error:
            return "refused", f"{error}\n    {problem}"
        try:
            return "solved", module.check(problem, result) or {}
        except (ConvergenceError, GridWarning) as error:
            return "unchecked", f"{error}\n    {problem}"
        except (AssertionError, ValueError) as error:
            return "wrong", f"{error}\n    {problem}"


def report(model, seeds):
    """Print what became of these draws, and return the number that were wrong."""
    counts, errors = Counter(dict.fromkeys(KINDS, 0)), []
    for seed in seeds:
        kind, detail = outcome(model, seed)
        counts[kind] += 1
        if kind == "solved":
            errors.append(detail)
        elif kind != "outside":
            print(f"  {model}, seed {seed}, {kind}: {detail}", flush=True)
    print(f"{model}:", ", ".join(f"{n} {kind}" for kind, n in counts.items()), flush=True)
    if any(errors):
        spread = pd.DataFrame(errors).quantile([0.5, 0.95, 1]).T
        print(spread.set_axis(["median", "95%", "worst"], axis=1).to_string(), flush=True)
    return counts["wrong"]


def main():
    parser = argparse.ArgumentParser(prog="python tasks.py stress")
    parser.add_argument("models", nargs="*", metavar="MODEL", help=", ".join(MODELS))
    parser.add_argument("--draws", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first draw's seed")
    options = parser.parse_args()
    if unknown := set(options.models) - set(MODELS):
        parser.error(f"no such model: {', '.join(unknown)}")
    seeds = range(options.first, options.first + options.draws)
    return int(sum(report(model, seeds) for model in options.models or MODELS) > 0)


if __name__ == "__main__":
    raise SystemExit(main())
