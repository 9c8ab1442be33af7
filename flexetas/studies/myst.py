"""The MyST Markdown that the notebooks use, as HTML that needs neither Sphinx nor a script."""

import html
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from markdown_it.token import Token
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from mdit_py_plugins.myst_blocks import myst_block_plugin
from mdit_py_plugins.myst_role import myst_role_plugin
from pybtex import database
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

from flexetas.studies.shipped import ROOT, notebook_scripts, read_notebook, title_of

_EQUATION = re.compile(r"^\$\$\n[^$]+\$\$ \((\S+)\)", re.MULTILINE)
# It knows `aligned` only as `split`, sets no space round a function's name, and sizes one bracket
# of a pair.
_FOR_LATEX2MATHML = {
    r"\{aligned\}": "{split}",
    r"\\(ln|sin|cos|tan)(?=[ \\])": r"\\,\\\1\\,",
    r"\\[bB]ig(?=[()])": "",
}


class Myst:
    """Renders one page's prose, and then the notes that it has come to need.

    Args:
        prose: All of the page's Markdown, whose labelled equations are numbered in order.
        figures: The names of the page's figures, in order.
    """

    def __init__(self, prose: str, figures: Sequence[str]) -> None:
        self._figures = list(figures)
        self._equations = _EQUATION.findall(prose)
        self._borrowed: list[str] = []
        self._cited: set[str] = set()
        # With no HTML allowed, a user's text in a computed sentence stays text.
        self._markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
        self._markdown.use(myst_role_plugin).use(myst_block_plugin).use(colon_fence_plugin)
        self._markdown.use(dollarmath_plugin, renderer=_mathml, label_renderer=self._label)
        rules: Any = self._markdown.renderer.rules  # type: ignore[attr-defined]
        rules["myst_role"] = lambda tokens, n, *_: self._role(tokens[n])
        rules["colon_fence"] = lambda tokens, n, *_: self._admonition(tokens[n])
        rules["link_open"] = lambda tokens, n, *_: _link(str(tokens[n].attrs["href"]))
        rules["myst_target"] = lambda *_: ""

    def blocks(self, text: str) -> str:
        return self._markdown.render(text)

    def caption(self, name: str | None, text: str) -> str:
        caption = self._markdown.renderInline(text)
        if name not in self._figures:
            return caption
        return f'<b id="{name}">Figure {self._figures.index(name) + 1}.</b> {caption}'

    def notes(self) -> str:
        """The other chapters' equations that were referred to, and the works that were cited."""
        parts = []
        if self._borrowed:
            parts += ["<h2>Equations from other chapters</h2>", *map(self.blocks, self._borrowed)]
        if self._cited:
            parts.append("<h2>References</h2>")
            for work in Style().format_entries(_works()[key] for key in self._cited):
                parts.append(f'<p id="{work.key}">{work.text.render_as("html")}</p>')
        return "\n".join(parts)

    def _label(self, name: str) -> str:
        return f'<span class="number">({self._equations.index(name) + 1})</span>'

    def _role(self, token: Token) -> str:
        role, target = token.meta["name"], token.content
        if role.startswith("cite"):
            return self._citation(re.split(r",\s*", target), in_brackets=role != "cite:t")
        if role == "eq":
            if target not in self._equations:
                self._equations.append(target)
                self._borrowed.append("From “{}”:\n\n{}".format(*_labelled()[target]))
            return f'<a href="#{target}">({self._equations.index(target) + 1})</a>'
        if role != "numref":
            name = target.rpartition(".")[2] if target.startswith("~") else target
            return f"<code>{html.escape(name)}</code>"
        if target in self._figures:
            return f'<a href="#{target}">Figure {self._figures.index(target) + 1}</a>'
        return f"a figure of the book's “{html.escape(_labelled()[target][0])}”"

    def _citation(self, keys: list[str], in_brackets: bool) -> str:
        self._cited.update(keys)
        links = []
        for key in keys:
            work = _works()[key]
            people = [" ".join(p.prelast_names + p.last_names) for p in work.persons["author"]]
            names = " and ".join(people) if len(people) < 3 else f"{people[0]} et al."
            year = work.fields["year"] if in_brackets else f"({work.fields['year']})"
            links.append(f'<a href="#{key}">{Text.from_latex(names).render_as("html")} {year}</a>')
        return f"({'; '.join(links)})" if in_brackets else ", ".join(links)

    def _admonition(self, token: Token) -> str:
        kind, _, title = token.info.strip().removeprefix("{").partition("}")
        options = re.match(r"(:\w+:.*\n)*", token.content)[0]  # type: ignore[index]
        heading = self._markdown.renderInline(title.strip() or kind.title())
        body = self.blocks(token.content.removeprefix(options))
        if "dropdown" in options:
            return f'<details class="note"><summary>{heading}</summary>{body}</details>'
        return f'<aside class="note"><b>{heading}</b>{body}</aside>'


def _mathml(source: str, options: dict[str, Any]) -> str:
    for pattern, known in _FOR_LATEX2MATHML.items():
        source = re.sub(pattern, known, source)
    return convert(source, display="block" if options["display_mode"] else "inline")


def _link(address: str) -> str:
    """The book's other pages are not beside this one, so a link to one is left as text."""
    return f'<a href="{html.escape(address)}">' if address.startswith("https://") else "<a>"


@cache
def _works() -> Any:
    return database.parse_file(ROOT / "book" / "references.bib", encoding="utf-8").entries


@cache
def _labelled() -> dict[str, tuple[str, str]]:
    """For each figure and equation of the book, its chapter's title and the equation's source."""
    found = {}
    for notebook in map(read_notebook, notebook_scripts()):
        title = title_of(notebook)
        for cell in notebook.cells:
            found[cell.metadata.get("mystnb", {}).get("figure", {}).get("name")] = title, ""
            found |= {each[1]: (title, each[0]) for each in _EQUATION.finditer(cell.source)}
    return found
