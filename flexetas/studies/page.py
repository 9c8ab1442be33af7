"""An executed notebook as one HTML page, with no script and no request to anywhere."""

import html
import re
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from latex2mathml.converter import convert
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from flexetas import __version__
from flexetas.studies.parameters import CAVEAT


def notebook_path(name: str = "study") -> Path:
    """A report's notebook: inside the package when installed, else in the checkout."""
    here = Path(__file__).resolve()
    installed = here.with_name(f"{name}.ipynb")
    return installed if installed.exists() else here.parents[2] / "notebooks" / installed.name


def render_page(notebook: Any, *, title: str, file_name: str) -> str:
    """Prose, MathML, tables and captioned figures, without the code."""
    markdown = MarkdownIt("commonmark", {"html": False}).enable("table")
    markdown.use(dollarmath_plugin, renderer=_mathematics)
    blocks, parameters = [], ""
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        if cell.cell_type == "markdown" and "remove-in-report" not in tags:
            blocks.append(markdown.render(cell.source))
        elif "injected-parameters" in tags:
            code = f"<pre><code>{html.escape(cell.source)}</code></pre>"
            parameters = f"<details><summary>Parameters of this run</summary>{code}</details>"
        elif cell.cell_type == "code":
            blocks += [_output(output, cell.metadata.get("mystnb", {})) for output in cell.outputs]
    template = (files("flexetas.studies") / "page.html").read_text(encoding="utf-8")
    body = "\n".join([*blocks, parameters])
    # The notebook's own heading gives way to one that names this run.
    body = _with_contents(body.partition("</h1>")[2] or body)
    return Template(template).substitute(
        title=html.escape(title), body=body, version=__version__, notebook=file_name
    )


def _with_contents(body: str) -> str:
    """Put a list of the sections before the first one, and so after the answer."""
    opening, *parts = re.split(r"<h2>(.*?)</h2>", body)
    sections = list(enumerate(zip(parts[::2], parts[1::2], strict=True), 1))
    links = "".join(f'<li><a href="#part-{n}">{name}</a></li>' for n, (name, _) in sections)
    rest = "".join(f'<h2 id="part-{n}">{name}</h2>{text}' for n, (name, text) in sections)
    return f'{opening}<nav aria-label="Contents"><b>Contents</b><ol>{links}</ol></nav>{rest}'


def _mathematics(source: str, options: dict[str, Any]) -> str:
    return convert(source, display="block" if options["display_mode"] else "inline")


def _output(output: Any, labels: dict[str, Any]) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        alt = html.escape(labels.get("image", {}).get("alt", "Figure"))
        caption = html.escape(labels.get("figure", {}).get("caption", ""))
        image = f'<img alt="{alt}" src="data:image/png;base64,{data["image/png"].strip()}">'
        # The box is how a page with no script enlarges a figure.
        zoom = f'<label><input type="checkbox"><span>Enlarge</span><span>{image}</span></label>'
        return f"<figure>{zoom}<figcaption>{caption}</figcaption></figure>"
    if "text/html" in data:
        marked = re.sub(r"<td>(passed|FAILED)</td>", r'<td class="\1">\1</td>', data["text/html"])
        return f'<div class="wide" tabindex="0">{marked}</div>'
    lines = (output.get("text") or data.get("text/plain", "")).splitlines()
    return "".join(
        f'<p class="{"caveat" if line.startswith(CAVEAT) else "result"}">{html.escape(line)}</p>'
        for line in lines
    )
