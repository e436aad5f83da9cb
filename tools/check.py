"""Run every check: style, types, the notebooks' stored outputs, the website, and the tests."""

import argparse
import subprocess
import sys

from tools.pages import ROOT, checked

NBVAL = ["--nbval", "--nbval-current-env", "-p", "tools.keep_outputs", "-p", "no:cacheprovider"]
# A notebook's cells share a kernel, so each file must stay with one worker.
PARALLEL = ["--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadfile"]
PYTEST = ["pytest", "-q", "-rfEs", *PARALLEL]


def main() -> int:
    parser = argparse.ArgumentParser(prog="python tasks.py test")
    extent = parser.add_mutually_exclusive_group()
    extent.add_argument("--quick", action="store_true", help="skip slow tests and the notebooks")
    extent.add_argument("--exhaustive", action="store_true", help="run only the exhaustive tests")
    options = parser.parse_args()
    steps = [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"]]
    if options.quick:
        steps.append([*PYTEST, "-m", "not slow and not exhaustive"])
    elif options.exhaustive:
        steps = [[*PYTEST, "-m", "exhaustive"]]
    else:
        # Each notebook runs once. The site is built from nbval's run, and the tests read the site.
        pages = [path.relative_to(ROOT).as_posix() for path in checked()]
        steps += [[*PYTEST, *NBVAL, *pages], ["tools.build", "html"]]
        steps.append([*PYTEST, "--durations", "25", "-m", "not exhaustive"])
    failed = []
    for step in steps:
        print("$", *step, flush=True)
        if subprocess.run([sys.executable, "-m", *step], cwd=ROOT).returncode:
            failed.append(" ".join(step)[:70])
    for step_name in failed:
        print(f"FAILED: {step_name}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
