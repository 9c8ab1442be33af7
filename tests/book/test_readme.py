import re

import yaml

from flexetas.studies.reproduce.headlines import headlines
from tests.book.readme import (
    FIGURE,
    README,
    ROOT,
    current_figure,
    current_readme,
    front_page_output,
)


def test_the_headlines_are_those_of_the_stored_results():
    fix = "Run `make headlines`."
    assert README.read_text(encoding="utf-8") == current_readme(), fix
    assert front_page_output("text/markdown") == headlines(), fix
    assert FIGURE.read_bytes() == current_figure(), fix


def test_the_links_lead_to_files_and_reach_every_page():
    links = set(re.findall(r"\]\(([^)#]+)", README.read_text(encoding="utf-8")))
    assert [link for link in links if not (ROOT / link).is_file()] == []
    parts = yaml.safe_load((ROOT / "_toc.yml").read_text(encoding="utf-8"))["parts"]
    pages = {page["file"].removesuffix(".ipynb") for part in parts for page in part["chapters"]}
    assert pages <= {link.rpartition(".")[0] for link in links}
