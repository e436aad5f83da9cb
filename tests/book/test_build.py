"""A build reuses what it may, and no more."""

import subprocess
import sys

import nbformat
import pytest
from nbclient.exceptions import CellExecutionError

from durable_goods import _fingerprint
from tools import build, check, refresh, results
from tools.edition import METADATA


def page(path, text, code):
    cells = [nbformat.v4.new_markdown_cell(text), nbformat.v4.new_code_cell(code)]
    path.parent.mkdir(exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=METADATA), path)
    return path


def test_an_edit_to_any_file_of_the_library_changes_the_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(_fingerprint, "__file__", str(tmp_path / "lib" / "_fingerprint.py"))
    monkeypatch.setattr(
        results, "library_fingerprint", _fingerprint.library_fingerprint.__wrapped__
    )
    monkeypatch.setattr(results, "ROOT", tmp_path)
    (tmp_path / "lib").mkdir()
    folders = []
    for printed in "112":
        (tmp_path / "lib" / "printed.csv").write_text(printed)
        folders.append(results.cache_folder())
    assert folders[0] == folders[1] != folders[2]


@pytest.mark.slow
def test_a_build_reuses_the_outputs_that_nbval_accepted_and_no_others(tmp_path):
    code = "open('.runs', 'a').write('x'); import matplotlib.pyplot as plt; plt.plot(); print(1)"
    good, stale = (page(tmp_path / name / "page.ipynb", "# Page", code) for name in "ab")
    refresh.store(refresh.execute(good), good)
    stale.write_text(good.read_text().replace("print(1)", "print(2)"))
    command = [sys.executable, "-m", "pytest", *check.NBVAL, "--keep-in", tmp_path / "kept"]
    assert subprocess.run([*command, good, stale], cwd=build.ROOT).returncode == 1
    assert len(list((tmp_path / "kept").iterdir())) == 1
    printed, drawn = results.with_outputs(good, tmp_path / "kept").cells[1].outputs
    assert printed.text == "1\n" and "image/png" in drawn.data
    assert (good.parent / ".runs").read_text() == "xx"


@pytest.mark.slow
def test_outputs_are_reused_until_the_code_the_data_or_the_library_changes(tmp_path):
    path, stamp = tmp_path / "part/page.ipynb", "import uuid; print(uuid.uuid4())"

    def shown(text="# Page", code=stamp, library="one"):
        cells = results.with_outputs(page(path, text, code), tmp_path / library).cells
        assert cells[0].source == text
        return cells[1].outputs[0].text

    seen = [shown()]
    assert shown(text="# Another sentence") == seen[0]
    seen += [shown(code=f"{stamp} "), shown(library="two")]
    for stored in (tmp_path / "one").iterdir():
        stored.write_text("[[{")
    seen.append(shown())
    (path.parent / "data.csv").write_text("1")
    assert len({*seen, shown()}) == 5


@pytest.mark.slow
def test_a_cell_that_fails_stops_every_build(tmp_path):
    path = page(tmp_path / "part/page.ipynb", "# Page", "1 / 0")
    for _ in range(2):
        with pytest.raises(CellExecutionError, match="ZeroDivisionError"):
            results.with_outputs(path, tmp_path / "outputs")


@pytest.mark.slow
def test_a_cell_that_warns_stops_the_build(tmp_path, capfd):
    path = page(tmp_path / "part/page.ipynb", "# Page", "import warnings; warnings.warn('x')")
    executed = {build.ROOT / "book/page.ipynb": results.with_outputs(path, tmp_path / "outputs")}
    contents = "format: jb-book\nroot: book/page\n"
    assert build.jupyter_book(executed, contents, tmp_path, *build.STRICT) != 0
    assert "stderr was found" in capfd.readouterr().err
