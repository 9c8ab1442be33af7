"""Copy the front page's results and figure to the README: `python -m tests.book.readme`."""

import base64
import re
from pathlib import Path

import nbformat

from flexetas.book.headlines import headlines

ROOT = Path(__file__).parents[2]
README, FIGURE = ROOT / "README.md", ROOT / "book" / "_static" / "front.png"


def front_page_output(kind):
    cells = nbformat.read(ROOT / "notebooks" / "index.ipynb", 4).cells
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    (found,) = (data[kind] for data in outputs if kind in data)
    return found


def current_readme():
    start, end = "<!-- Written by make headlines -->\n", "\n<!-- End of the headlines -->"
    before, _, after = re.split(f"{start}|{end}", README.read_text(encoding="utf-8"))
    return before + start + headlines("notebooks/") + end + after


def current_figure():
    return base64.b64decode(front_page_output("image/png"))


if __name__ == "__main__":
    README.write_text(current_readme(), encoding="utf-8")
    FIGURE.write_bytes(current_figure())
