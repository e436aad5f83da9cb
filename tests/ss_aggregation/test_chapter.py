"""The estimation chapter promises that one changed line reruns it on the BEA's series."""

import json
from itertools import takewhile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

from durable_goods import data, replication
from durable_goods.replication.caballero import samples

CHAPTER = Path(__file__).parents[2] / "book/ss_aggregation/estimation.ipynb"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
def test_the_chapter_runs_on_the_workbook(real_data):
    cells = json.loads(CHAPTER.read_text("utf-8"))["cells"]
    # The exercises, which start with the first folded cell, do not use the workbook.
    shown = takewhile(lambda c: "hide-cell" not in c["metadata"].get("tags", ()), cells)
    code = "\n".join("".join(c["source"]) for c in shown if c["cell_type"] == "code")
    assert code.count("workbook = None") == 1
    names = {"chosen": real_data / "bea_nipa_Section2All_xls.xlsx"}
    with plt.rc_context():
        exec(code.replace("workbook = None", "workbook = chosen"), names)
    plt.close("all")
    table_3, table_4 = names["table_3"], names["table_4"]
    assert list(table_4.columns.unique(0)[2:]) == ["vehicles", "furnishings"]
    assert np.isfinite(table_4.drop("interval: to").to_numpy()).all()
    # What the scorecard says of these series, which it fits by Caballero's rule for σ_I.
    assert table_3.loc["price elasticity", "furnishings"] == pytest.approx(-0.27, abs=0.005)
    assert table_3.loc["fuel elasticity", "vehicles"] > 0
    targets = names["targets"]
    fits = {good: names["second_stage"](targets[good], "flat") for good in table_3.columns[2:]}
    assert fits["furnishings"].r_squared == pytest.approx(0.93, abs=0.005)
    assert fits["vehicles"].r_squared < names["r_squared"](targets["vehicles"], 0)
    assert all(np.isinf(fit.interval().loc["U", "high"]) for fit in fits.values())


@pytest.mark.slow
@pytest.mark.parametrize("exhibit", ["Table 1", "Table 3", "Table 4", "Sections II.B-D"])
def test_every_gap_from_the_paper_is_explained(exhibit):
    assert replication.unexplained(replication.scorecard("caballero", exhibit)).empty


def test_the_stock_of_furniture_gives_back_the_spending_that_built_it():
    logs = samples.logs("furniture")
    stock = np.exp(logs["stock"]) * data.load("us_quarterly")["population"][logs.index]
    bought = stock - np.exp(-0.15 / 4) * stock.shift()
    months = data.load("furniture")["spending"]
    assert bought["1980Q2"] == pytest.approx(months["1980-04":"1980-06"].mean())


def test_an_unknown_good_is_refused():
    with pytest.raises(ValueError, match="good"):
        samples.logs("boats")
