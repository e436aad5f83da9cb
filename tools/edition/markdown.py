"""Turn the book's MyST into the plain Markdown that every notebook viewer draws.

The parser finds each construct, and its lines are replaced. The rest stays as the author wrote it.
"""

import re
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_blocks import myst_block_plugin
from mdit_py_plugins.myst_role import myst_role_plugin

PARSER = (
    MarkdownIt("commonmark")
    .enable("table")
    .use(colon_fence_plugin)
    .use(dollarmath_plugin)
    .use(myst_block_plugin)
    .use(myst_role_plugin)
)
_UNNUMBERED_BOXES = ("admonition", "important", "note", "tip", "warning")


def sections(text: str) -> list[str]:
    """Split Markdown before each label, so that whatever can be linked to starts a cell."""
    lines = text.split("\n")
    tokens = [token for token in PARSER.parse(text) if token.level == 0 and token.map]
    starts = [
        token.map[0]
        for before, token in zip(tokens, tokens[1:], strict=False)
        if token.type == "myst_target" and before.type != "myst_target"
    ]
    return ["\n".join(lines[a:b]) for a, b in zip([0, *starts], [*starts, None], strict=True)]


class Target(NamedTuple):
    """What a label names, and where it is."""

    label: str
    text: str  # a section's title, or such as "(2.3)" or "Fig. 2.1"
    page: str
    heading: str  # the section that holds it; empty at the top of the page
    cell: str = ""  # the id of the notebook's cell that holds it


class Converter:
    """Converts one page, a cell at a time, numbering things as the site does.

    Args:
        page: The page's name.
        chapter: Its number, if it has one.
        counts: How many of each kind have been numbered. The appendices share one count.
        refer: Writes a reference, given the role, the label and the author's own text.
    """

    def __init__(
        self,
        page: str,
        chapter: int | None,
        counts: Counter[str],
        refer: Callable[[str, str, str], str],
    ) -> None:
        self.page, self.counts, self.refer = page, counts, refer
        self.prefix = f"{chapter}." if chapter else ""
        self.title = self.heading = self.cell = ""
        self.targets: dict[str, Target] = {}
        self._waiting: list[str] = []  # labels that name whatever comes next

    def convert(self, text: str) -> str:
        lines = text.split("\n")
        tokens, edits = PARSER.parse(text), {}
        for before, token in zip([None, *tokens], tokens, strict=False):
            if token.map is None:
                continue
            start, stop = token.map
            old = edits.get((start, stop), "\n".join(lines[start:stop]))  # a row has many cells
            if (new := self._replacement(token, before, old)) != old:
                edits[start, stop] = new
        for (start, stop), new in sorted(edits.items(), reverse=True):
            lines[start:stop] = [new]
        return "\n".join(lines).strip()

    def number(self, kind: str, form: str, label: str | None) -> str:
        """The next name of its kind, such as "Fig. 2.1" from the form "Fig. {}"."""
        self.counts[kind] += 1
        text = form.format(f"{self.prefix}{self.counts[kind]}")
        if label:
            self._name(label, text)
        return text

    def _name(self, label: str, text: str) -> None:
        self.targets[label] = Target(label, text, self.page, self.heading, self.cell)

    def _replacement(self, token: Token, before: Token | None, source: str) -> str:
        if token.type == "myst_target":
            self._waiting.append(token.content)
            return ""
        if token.type == "myst_line_comment":
            return ""
        if token.type == "inline":
            return self._text(token, before, source)
        margin = source[: len(source) - len(source.lstrip())]
        if token.type.startswith("math_block"):
            number = self.number("equation", "({})", token.info) if token.info else ""
            tag = number and rf" \tag{{{number.strip('()')}}}"
            # On one line, since JupyterLab would read a box's ">" as part of the formula.
            return f"{margin}$${' '.join(token.content.split())}{tag}$$"
        if token.type in ("colon_fence", "fence") and token.info.startswith("{"):
            return re.sub("(?m)^", margin, self._directive(token))
        return source

    def _text(self, token: Token, before: Token | None, source: str) -> str:
        if before and before.type == "heading_open":
            if before.tag == "h1":
                self.title = f"{self.prefix} {token.content}".strip()
                source = f"# {self.title}"
            else:
                self.heading = token.content
        while self._waiting:
            self._name(self._waiting.pop(), token.content)
        for role in token.children or []:
            if role.type == "myst_role":
                name, words = role.meta["name"], map(re.escape, role.content.split())
                written = re.search(rf"\{{{name}\}}`" + r"\s+".join(words) + "`", source)
                assert written, role.content
                source = source.replace(written[0], self._role(name, role.content), 1)
        return source

    def _role(self, name: str, content: str) -> str:
        if name in ("class", "func", "mod"):
            return f"`{content.lstrip('~')}`"
        if name not in ("eq", "numref", "prf:ref", "ref"):
            raise ValueError(f"{self.page}: the reader's edition cannot write the role {{{name}}}")
        text, _, label = content.removesuffix(">").rpartition("<")
        return self.refer(name, label, text.strip())

    def _directive(self, token: Token) -> str:
        name, _, title = token.info.removeprefix("{").partition("}")
        lines, options = token.content.split("\n"), {}
        while lines and (option := re.fullmatch(r":([\w-]+):\s*(.*)", lines[0])):
            options[option[1]] = option[2]
            del lines[0]
        title, kind = self.convert(title), name.removeprefix("prf:").capitalize()
        if name == "solution":
            summary = f"Solution to {self.refer('numref', title, '')}"
            body = self.convert("\n".join(lines))
            return f"<details>\n<summary><b>{summary}</b></summary>\n\n{body}\n\n</details>"
        if name == "exercise" or name.startswith("prf:"):
            numbered = self.number(name, f"{kind} {{}}", options.get("label"))
            heading = f"**{numbered}.** {title}".strip()
        elif name in _UNNUMBERED_BOXES:
            heading = f"**{title or kind}**"
        else:
            raise ValueError(f"{self.page}: the reader's edition cannot write a {{{name}}} block")
        body = self.convert("\n".join(lines))
        return "\n".join(f"> {line}".rstrip() for line in [heading, "", *body.split("\n")])
