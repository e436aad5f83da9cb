"""Standard figures on a caller's axes, and on top of each other."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest

from durable_goods import buffer_stock, plotting, relaxation


@pytest.fixture(autouse=True)
def closed_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def rules():
    return [buffer_stock.solve(buffer_stock.Model(down_payment=share)) for share in (0.1, 0.3)]


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_two_calibrations_share_colours_and_differ_in_dashes(rules):
    figure = plotting.plot(rules[0], label="low")
    (ax,) = figure.axes
    assert "10% down" in ax.get_title("left")
    assert plotting.plot(rules[1], ax=figure, label="high") is figure
    lines = {line.get_label(): line for line in ax.lines}
    low, high = lines["low: durable"], lines["high: durable"]
    assert low.get_color() == high.get_color() and low.get_linestyle() != high.get_linestyle()
    assert high.get_ydata() == pytest.approx(rules[1].durable(high.get_xdata()))
    assert legend(ax) == list(lines) and len(plt.get_fignums()) == 1
    assert ax.get_title("left") == "", "neither calibration's title is true of both"


def test_the_rest_of_the_callers_figure_is_left_alone(rules):
    figure, (mine, theirs) = plt.subplots(1, 2)
    mine.plot([1, 2], color="black", label="my data")
    theirs.set_title("My title")
    own_legend = figure.legend()
    for solution in rules:
        plotting.plot(buffer_stock.simulate(solution, 2, 5), ax=theirs)
    assert (theirs.get_title(), theirs.get_title("left")) == ("My title", "")
    assert len(mine.lines) == 1 and figure.legends == [own_legend] and len(theirs.lines) == 8


def test_panels_go_to_the_axes_given_and_the_others_are_left_out():
    small, large = (relaxation.solve(shock=shock) for shock in (0.01, 0.03))
    _, axes = plt.subplots(2, 2)
    plotting.plot(small, ax=axes, label="small")
    plotting.plot(large, ax=axes[0, 0], label="large")
    assert [len(ax.lines) for ax in axes.flat] == [2, 1, 1, 1]
    first, second = axes[0, 0].lines
    assert first.get_color() != second.get_color()
    assert np.isin(second.get_ydata(), large[axes[0, 0].get_ylabel()]).all()
    assert [name.partition(":")[0] for name in legend(axes[0, 0])] == ["small", "large"]


@pytest.mark.parametrize("ax", [1, [], "ax", [None]])
def test_what_is_not_axes_is_refused(rules, ax):
    with pytest.raises(ValueError, match="ax must be matplotlib axes"):
        plotting.plot(rules[0], ax=ax)


def test_a_saved_pdf_has_no_type_3_fonts(rules):
    with plt.rc_context({"pdf.fonttype": 3}):
        saved = [io.BytesIO(), io.BytesIO()]
        plotting.plot(rules[0]).savefig(saved[0], format="pdf")
        plotting.use_style()
        plt.subplots()[0].savefig(saved[1], format="pdf")
    for file in saved:
        assert b"/FontFile2" in file.getvalue() and b"/Type3" not in file.getvalue()
