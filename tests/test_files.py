"""Files are written whole or not at all, by the library and by each command."""

import errno
import os
import stat

import nbformat
import pandas as pd
import pytest

from durable_goods import InputWarning, _files, chapters, cli, replication
from tests.full_disk import room_for
from tools import refresh

POSIX = pytest.mark.skipif(os.name == "nt", reason="Windows has other links and permissions")
LONG = b"x" * 5000


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.fixture(params=["hard links", "no hard links"])
def any_drive(request, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    if request.param == "no hard links":
        monkeypatch.setattr(os, "link", refuse)


@pytest.mark.parametrize("write", [_files.write, _files.write_new, _files.write_keeping_old])
def test_a_full_disk_leaves_nothing_and_names_the_file(tmp_path, write):
    with pytest.raises(OSError, match=r"not written.*a\.csv"), room_for(100):
        write(tmp_path / "a.csv", LONG)
    assert contents(tmp_path) == {}


def test_ctrl_c_leaves_the_earlier_file(tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    _files.write(tmp_path / "a", "σ\n")
    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        _files.write(tmp_path / "a", LONG)
    assert contents(tmp_path) == {"a": "σ\n".encode()}


def test_a_new_file_never_replaces_one_that_appears_meanwhile(tmp_path, monkeypatch, any_drive):
    _files.write_new(tmp_path / "a", b"ours")
    monkeypatch.setattr(os, "fsync", lambda _: (tmp_path / "b").write_bytes(b"theirs"))
    for name in "ab":
        with pytest.raises(FileExistsError):
            _files.write_new(tmp_path / name, b"again")
    assert contents(tmp_path) == {"a": b"ours", "b": b"theirs"}


def test_a_group_of_files_is_written_together_or_not_at_all(tmp_path, any_drive):
    group = {tmp_path / "x/y/a": b"short", tmp_path / "z/b": LONG}
    with pytest.raises(OSError, match="not written"), room_for(100):
        _files.write_all_new(group)
    assert not list(tmp_path.iterdir())
    _files.write_all_new(group)
    assert contents(tmp_path) == {"x/y/a": b"short", "z/b": LONG}


@POSIX
def test_permissions_are_those_of_an_ordinary_write(tmp_path, any_drive):
    (tmp_path / "usual").touch()
    (tmp_path / "private").touch(0o600)
    _files.write_new(tmp_path / "new", b"")
    _files.write_keeping_old(tmp_path / "private", b"changed")
    mode = {path.name: stat.S_IMODE(path.stat().st_mode) for path in tmp_path.iterdir()}
    assert mode["new"] == mode["usual"] and mode["private"] == mode["private.1"] == 0o600


@POSIX
def test_a_link_is_followed_and_kept(tmp_path):
    (link := tmp_path / "link").symlink_to("real")
    with pytest.raises(FileExistsError):
        _files.write_new(link, b"")
    for content in (b"first", b"second"):
        _files.write(link, content)
        assert link.is_symlink() and (tmp_path / "real").read_bytes() == content


@pytest.fixture
def edition(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("edition")
    for name, size in {"a": 10, "b": 9000}.items():
        cells = [nbformat.v4.new_markdown_cell("x" * size)]
        nbformat.write(nbformat.v4.new_notebook(cells=cells), folder / f"{name}.ipynb")
    places = {path.relative_to(folder): path for path in sorted(folder.iterdir())}
    monkeypatch.setattr(chapters, "notebooks", lambda: places)
    return contents(folder)


def test_chapters_are_whole_after_a_full_disk(tmp_path, edition, capsys):
    with room_for(4096):
        assert cli.main(["chapters", str(tmp_path)]) == 2
    assert "b.ipynb" in capsys.readouterr().err and list(contents(tmp_path)) == ["a.ipynb"]
    assert cli.main(["chapters", str(tmp_path)]) == 0
    assert contents(tmp_path) == edition


@pytest.mark.parametrize("size", [0, 4096])
def test_a_notebook_that_was_cut_short_is_reported_and_left(tmp_path, edition, capsys, size):
    before = edition | {"b.ipynb": edition["b.ipynb"][:size]}
    _files.write_all_new({tmp_path / name: content for name, content in before.items()})
    assert cli.main(["chapters", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "a.ipynb" in printed.out and "b.ipynb" not in printed.out
    assert "b.ipynb is damaged" in printed.err and "a.ipynb" not in printed.err
    with pytest.warns(InputWarning, match=r"b\.ipynb is damaged"):
        chapters.copy_chapters(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("earlier", [{}, {"scorecard.csv": b"my edits"}, {"scorecard.csv": LONG}])
def test_a_scorecard_survives_a_full_disk_under_its_own_name(tmp_path, monkeypatch, earlier):
    monkeypatch.setattr(replication, "scorecard", lambda *_, **__: pd.DataFrame(range(9000)))
    _files.write_all_new({tmp_path / name: content for name, content in earlier.items()})
    with room_for(4096):
        assert cli.main(["replicate", "--out", str(tmp_path)]) == 2
    assert contents(tmp_path) == earlier


def test_a_source_survives_a_refresh_on_a_full_disk(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("x" * 9000)])
    refresh.store(notebook, tmp_path / "a.ipynb")
    with pytest.raises(OSError, match="not written"), room_for(4096):
        refresh.store(notebook, tmp_path / "a.ipynb")
    assert nbformat.read(tmp_path / "a.ipynb", 4) == notebook
