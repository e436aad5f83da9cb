"""The cells of the book that run only when a reader supplies an official file."""

import json
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from durable_goods import plotting

pytestmark = pytest.mark.slow

BOOK = Path(__file__).parents[2] / "book"
CEX_STEMS = (
    "TOTEXP FOOD ALCBEV TOBACC UTIL PERSCA HOUSOP PUBTRA GASMO MISC "
    "HOUSEQ ENTERT CARTKN CARTKU OTHVEH OWNDWE RENDWE"
)


@pytest.fixture
def run(monkeypatch):
    """Run a page up to any exercises, and return its variables and its figures' sources."""

    def run_chapter(chapter, **files):
        sources, variables = [], {}

        def show():
            sources.append(plt.gcf().get_suptitle())
            plt.close("all")

        monkeypatch.setattr(plt, "show", show)
        monkeypatch.setattr(plotting, "slider", lambda *_, **__: None)  # slow, and reads no file
        for cell in json.loads((BOOK / chapter).read_text("utf-8"))["cells"]:
            text = "".join(cell["source"])
            if "## Exercises" in text:
                break
            if cell["cell_type"] == "code":
                for name, path in files.items():
                    text = text.replace(f"{name} = None", f"{name} = {str(path)!r}")
                exec(text, variables)
        return variables, sources

    with plt.rc_context():
        yield run_chapter


def made_up_cex(path, rng, n=1500):
    with zipfile.ZipFile(path, "w") as archive:
        for visit, name in enumerate(("fmli151x", "fmli152"), 1):
            table = {
                s + q: rng.integers(1, 900, n) for s in CEX_STEMS.split() for q in ("PQ", "CQ")
            }
            table |= {"AGE_REF": rng.integers(18, 88, n), "FAM_SIZE": rng.integers(1, 8, n)}
            table |= {"NEWID": [f"{280_000 + i:07}{visit}" for i in range(n)]}
            table |= {"FINLWT21": rng.uniform(1e4, 3e4, n).round(3)}
            table |= {"RENTEQVX": rng.choice(["", "800", "1500"], n)}
            archive.writestr(f"intrvw15/{name}.csv", pd.DataFrame(table).to_csv(index=False))
    return path


def made_up_scf(path, rng, n=500):
    table = pd.DataFrame(rng.lognormal(9, size=(n, 3)), columns=["houses", "vehic", "equity"])
    table = table.assign(asset=table.sum(axis=1), networth=table.sum(axis=1) - 9000, wgt=4000.0)
    table = table.assign(age=rng.integers(18, 95, n), yy1=table.index + 1)
    table = table.loc[table.index.repeat(5)]
    table["y1"] = 10 * table["yy1"] + np.tile(np.arange(1, 6), n)
    table.to_stata(path.with_name("rscfp1995.dta"), write_index=False)
    with zipfile.ZipFile(path, "w") as archive:
        archive.write(path.with_name("rscfp1995.dta"), "rscfp1995.dta")
    return path


def test_with_both_surveys_every_figure_is_drawn_from_their_households(run, tmp_path):
    rng = np.random.default_rng(0)
    variables, sources = run(
        "appendix/replication_life_cycle_data.ipynb",
        CEX_FILE=made_up_cex(tmp_path / "intrvw15.zip", rng),
        SCF_FILE=made_up_scf(tmp_path / "scfp1995s.zip", rng),
    )
    assert sources.count("U.S. Consumer Expenditure Survey") == 9
    assert sources.count("U.S. Survey of Consumer Finances") == 3
    assert not any("Spanish" in source for source in sources)
    households = variables["households"]
    assert (len(households), households["id"].nunique()) == (3000, 1500)
    assert households["rent"].equals(households["RENDWEPQ"] + households["RENDWECQ"])


def test_the_workbook_gives_caballeros_two_goods(run, real_data):
    workbook = real_data / "bea_nipa_Section2All_xls.xlsx"
    variables, _ = run("facts/why_durables.ipynb", BEA_WORKBOOK=workbook)
    first = {name: changes.autocorr() for name, changes in variables["goods"].items()}
    assert first == pytest.approx({"vehicles": -0.28, "furnishings": 0.4}, abs=0.02)
