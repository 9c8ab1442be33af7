"""An executed notebook as one HTML page, with no script and no request to anywhere."""

import html
import re
from importlib.resources import files
from string import Template
from typing import Any

from flexetas import __version__
from flexetas.studies.myst import Myst
from flexetas.studies.parameters import CAVEAT

_LEFT_OUT = {"remove-in-report", "remove-cell", "parameters", "injected-parameters"}


def render_page(notebook: Any, *, title: str, file_name: str) -> str:
    """Prose, MathML, tables and captioned figures, with only the code that the book shows open."""
    cells = [cell for cell in notebook.cells if not _LEFT_OUT & _tags(cell)]
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    drawn = [cell for cell in cells if any(map(_picture, cell.get("outputs", [])))]
    figures = [name for cell in drawn if (name := _labels(cell, "figure").get("name"))]
    myst = Myst(prose, figures)
    blocks = [*(_cell(cell, myst) for cell in cells), myst.notes()]
    for cell in notebook.cells:
        if "injected-parameters" in _tags(cell):
            blocks.append(_folded("Parameters of this run", _code(cell.source)))
    template = (files("flexetas.studies") / "page.html").read_text(encoding="utf-8")
    body = "\n".join(blocks)
    # The notebook's own heading gives way to one that names this run.
    body = _with_contents(body.partition("</h1>")[2] or body)
    return Template(template).substitute(
        title=html.escape(title),
        body=body,
        version=__version__,
        notebook=html.escape(file_name),
    )


def _tags(cell: Any) -> set[str]:
    return set(cell.metadata.get("tags", []))


def _labels(cell: Any, kind: str) -> dict[str, str]:
    return cell.metadata.get("mystnb", {}).get(kind, {})


def _picture(output: Any) -> str:
    return output.get("data", {}).get("image/png", "").strip()


def _cell(cell: Any, myst: Myst) -> str:
    if cell.cell_type == "markdown":
        return myst.blocks(cell.source)
    outputs = "\n".join(_output(output, cell, myst) for output in cell.outputs)
    if "hide-cell" in _tags(cell):
        label = cell.metadata.get("mystnb", {}).get("code_prompt_show", "Show the code and result")
        return _folded(label, _code(cell.source) + outputs)
    return outputs if {"hide-input", "remove-input"} & _tags(cell) else _code(cell.source) + outputs


def _code(source: str) -> str:
    return f'<pre tabindex="0"><code>{html.escape(source)}</code></pre>' if source else ""


def _folded(label: str, content: str) -> str:
    return f"<details><summary>{html.escape(label)}</summary>{content}</details>"


def _output(output: Any, cell: Any, myst: Myst) -> str:
    data = output.get("data", {})
    if _picture(output):
        figure = _labels(cell, "figure")
        alt = html.escape(_labels(cell, "image").get("alt", "Figure"))
        image = f'<img alt="{alt}" src="data:image/png;base64,{_picture(output)}">'
        # The box is how a page with no script enlarges a figure.
        zoom = f'<label><input type="checkbox"><span>Enlarge</span><span>{image}</span></label>'
        caption = myst.caption(figure.get("name"), figure.get("caption", ""))
        return f"<figure>{zoom}<figcaption>{caption}</figcaption></figure>"
    if "text/markdown" in data:
        return myst.blocks(data["text/markdown"])
    if "text/html" in data:
        marked = re.sub(r"<td>(passed|FAILED)</td>", r'<td class="\1">\1</td>', data["text/html"])
        return f'<div class="wide" tabindex="0">{marked}</div>'
    lines = (output.get("text") or data.get("text/plain", "")).splitlines()
    return "".join(
        f'<p class="{"caveat" if line.startswith(CAVEAT) else "result"}">{html.escape(line)}</p>'
        for line in lines
    )


def _with_contents(body: str) -> str:
    """Put a list of the sections before the first one, and so after the answer."""
    opening, *parts = re.split(r"<h2>(.*?)</h2>", body)
    sections = list(enumerate(zip(parts[::2], parts[1::2], strict=True), 1))
    links = "".join(f'<li><a href="#part-{n}">{name}</a></li>' for n, (name, _) in sections)
    rest = "".join(f'<h2 id="part-{n}">{name}</h2>{text}' for n, (name, text) in sections)
    return f'{opening}<nav aria-label="Contents"><b>Contents</b><ol>{links}</ol></nav>{rest}'
