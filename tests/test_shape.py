"""Every model's results are shown and drawn in the same way."""

import importlib

import matplotlib.pyplot as plt
import pytest

from durable_goods import plotting

SOLVERS = {
    "buffer_stock": "solve",
    "adjustment_cost": "solve",
    "ss_aggregation": "solve",
    "life_cycle": "solve",
    "sequence_space": "solve",
    "relaxation": "solve_rational",  # its solve returns a path, which is a table already
}


@pytest.mark.parametrize("name", SOLVERS)
def test_a_solved_model_has_a_summary_a_table_and_a_figure(name):
    package = importlib.import_module(f"durable_goods.{name}")
    result = getattr(package, SOLVERS[name])()
    assert isinstance(result, package.Solution) and isinstance(result.model, package.Model)
    assert str(result.summary().index[0]) in result._repr_html_()
    figure = plotting.plot(result)
    assert figure.axes[0].has_data() and any(ax.get_xlabel() for ax in figure.axes)
    drawn = [len(ax.get_children()) for ax in figure.axes]
    assert plotting.plot(result, ax=figure, label="again") is figure
    assert all(len(ax.get_children()) > n for ax, n in zip(figure.axes, drawn, strict=True))
    plt.close(figure)


def test_what_is_not_a_result_is_not_drawn():
    with pytest.raises(ValueError, match="must come from a model's solve or simulate"):
        plotting.plot([1, 2])
