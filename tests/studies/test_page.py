"""A notebook as one page: the book's MyST is rendered, and a user's text stays text."""

import re

import nbformat
import pytest
from bs4 import BeautifulSoup

from flexetas.studies.page import render_page
from flexetas.studies.shipped import notebook_scripts


def page_of(notebook):
    return BeautifulSoup(render_page(notebook, title="A", file_name="a.ipynb"), "html.parser")


def stored(name):
    return page_of(nbformat.read(notebook_scripts()[name].with_suffix(".ipynb"), 4))


@pytest.mark.parametrize("name", notebook_scripts())
def test_no_myst_or_latex_is_left_and_every_link_has_its_target(name):
    page = stored(name)
    anchors = {link["href"][1:] for link in page.select("a[href^='#']")}
    assert anchors <= {part["id"] for part in page(id=True)}
    for part in page(["pre", "code", "style", "script"]):
        part.decompose()
    assert not re.findall(r".{0,30}(?:\{[a-z:]+\}|:::|:class:|\$|\\[a-zA-Z]+|\)=$)", page.text)


def test_equations_figures_citations_and_solutions():
    page = stored("etas")
    text = " ".join(page.text.split())
    assert "Every row of Figure 1 sums" in text and "Figure 1. The E step" in text
    assert "(Veen and Schoenberg 2008)" in text and "Zhuang et al. (2002)" in text
    assert "Journal of the American Statistical" in page.find(id="veen2008").text
    assert page.find(id="eq-etas").select("mtable mtr")[1:]
    borrowed = page.find(id="eq-likelihood").select_one(".number").text
    assert f"The likelihood {borrowed} has sums" in text
    solutions = [fold for fold in page("details") if fold.summary.text == "Solution"]
    assert len(solutions) == 3 and not any(fold.has_attr("open") for fold in solutions)


def test_a_computed_sentence_cannot_carry_html():
    said = {"text/markdown": "In <img src=x>.csv, [a](javascript:b) **holds**."}
    cell = nbformat.v4.new_code_cell(outputs=[nbformat.v4.new_output("display_data", said)])
    page = page_of(nbformat.v4.new_notebook(cells=[cell]))
    assert "<img src=x>.csv" in page.text and page.strong.text == "holds"
    assert not page.select("img, main a[href]")
