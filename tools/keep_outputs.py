"""A pytest plugin that saves nbval's run of each notebook, so that a build need not repeat it."""

from collections import defaultdict
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from tools import results

_accepted: defaultdict[Path, list[Any]] = defaultdict(list)


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption("--keep-in", type=Path, help="where to save them, if not the build's cache")


def pytest_configure(config: pytest.Config) -> None:
    config.option.keep_in = config.option.keep_in or results.cache_folder()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item: Any) -> Generator[None, None, None]:
    yield  # a cell that fails raises here, and its notebook is never complete
    notebook, outputs = item.parent.nb, _accepted[item.path]
    outputs.append(item.test_outputs)
    if len(outputs) == sum(cell.cell_type == "code" for cell in notebook.cells):
        results.keep(item.path, notebook, outputs, item.config.option.keep_in)
