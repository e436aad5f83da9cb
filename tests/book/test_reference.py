"""Each reference page opens with an example, which prints what its comments say."""

import re

import pytest

from tools.pages import ROOT

PAGES = sorted((ROOT / "book/appendix/api").glob("*.md"))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.stem)
def test_the_opening_example_is_true(path, capsys):
    text = path.read_text("utf-8")
    language, code = re.search(r"(?s)```(\S*)\n(.*?)```", text).groups()
    promised = re.findall(r"(?m)^print\(.*\)  # (.*)", code)
    assert language == "python" and promised
    exec(code, {})
    assert capsys.readouterr().out.splitlines() == promised
