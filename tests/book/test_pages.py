import shutil
import subprocess
import sys
import tarfile
from pathlib import Path
from urllib.parse import unquote, urldefrag, urljoin

import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tests.book.browsing import (
    WIDTHS,
    check_player,
    chromium,
    contrast_faults,
    layout_faults,
    served,
    watched_page,
)

ROOT = Path(__file__).parents[2]
BUILD = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")
    options = ["--warningiserror", "--keep-going", "--quiet", "--path-output", folder]
    build = subprocess.run([*BUILD, ROOT, *options], capture_output=True, text=True)
    assert build.returncode == 0, build.stdout[-2000:] + build.stderr[-6000:]
    return folder / "_build" / "html"


@pytest.fixture(scope="module")
def pages(site):
    found = [*sorted(site.glob("book/**/*.html")), *sorted(site.glob("notebooks/*.html"))]
    return [path.relative_to(site).as_posix() for path in found]


@pytest.fixture(scope="module")
def address(site):
    with served(site) as address:
        yield address


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_every_page_and_notebook_is_in_the_book(pages):
    sources = [*ROOT.glob("book/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    wanted = {path.relative_to(ROOT).with_suffix(".html").as_posix() for path in sources}
    assert "notebooks/index.html" in wanted
    assert wanted <= set(pages)


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_every_page_renders(browser, address, pages, width):
    found, formulas = {}, 0
    with watched_page(browser, address, width) as (page, faults):
        for name in pages:
            page.goto(address + name)
            faults += layout_faults(page)
            formulas += page.locator("mjx-container").count()
            for player in page.locator(".flexetas-player").all():
                check_player(player)
            # Colours do not change with the width, so on a phone one chapter's controls will do.
            if width == WIDTHS["desktop"] or "chile" in name:
                faults += contrast_faults(page)
            if faults:
                found[name] = faults.copy()
                faults.clear()
    assert found == {}
    assert formulas > 0


@pytest.mark.parametrize("width", WIDTHS.values(), ids=WIDTHS)
def test_search_leads_to_a_page(browser, address, width):
    with watched_page(browser, address, width) as (page, faults):
        page.goto(address + "index.html")
        page.wait_for_url("**/notebooks/index.html")
        page.keyboard.press("Control+k")
        box = page.locator("input[name=q]:visible").first
        box.fill("bootstrap")
        box.press("Enter")
        page.wait_for_url("**/search.html?*")
        page.locator("ul.search a[href*='04_scoring']").first.click()
        expect(page.locator("article")).to_contain_text("bootstrap")
    assert faults == []


def test_search_finds_words_as_readers_type_them(browser, address):
    wanted = {
        "player": "11_japan",
        "animation": "11_japan",
        "Tohoku": "11_japan",
        "Mc": "book/incomplete",
        "fx.fit": "api.html#flexetas.fit",
    }
    with watched_page(browser, address, WIDTHS["desktop"]) as (page, _):
        for words, target in wanted.items():
            page.goto(f"{address}search.html?q={words}")
            page.locator(f"ul.search a[href*='{target}']").first.wait_for()


def test_the_contents_drawer_closes_on_the_chosen_section(browser, address):
    with watched_page(browser, address, WIDTHS["phone"]) as (page, _):
        page.goto(address + "notebooks/02_etas.html")
        page.locator(".secondary-toggle:visible").click()
        link = page.locator(".bd-sidebar-secondary a", has_text="Exercises")
        link.click()
        expect(link).not_to_be_in_viewport()
        expect(page.locator("#exercises h2")).to_be_in_viewport()
        expect(page.locator("#exercises .tag_hide-cell summary")).to_contain_text("Show the answer")


def test_the_site_holds_the_software(site, tmp_path):
    assert 'href="../flexetas.tar.gz"' in (site / "book" / "running.html").read_text("utf-8")
    offline = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir"]
    install = ["install", site / "flexetas.tar.gz", "--target", tmp_path, *offline]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    assert (tmp_path / "flexetas" / "shipped" / "notebooks" / "02_etas.py").is_file()
    with tarfile.open(site / "flexetas.tar.gz") as archive:
        names = {name.partition("/")[2] for name in archive.getnames()}
    assert {"Makefile", "_toc.yml", "notebooks/02_etas.ipynb", "book/primer.md"} <= names


def test_a_phone_can_read_wide_tables_and_figures(browser, address):
    with watched_page(browser, address, WIDTHS["phone"]) as (page, _):
        page.goto(address + "notebooks/10_chile.html")
        box = page.locator(".output.text_html", has_text="Refit bias")
        expect(box.locator("xpath=preceding-sibling::*[1]")).to_contain_text("Scroll sideways")
        expect(box.locator("xpath=preceding-sibling::*[1]")).to_be_visible()
        label = box.locator("tbody th").first
        left = label.bounding_box()["x"]
        assert box.evaluate("box => (box.scrollLeft = 999, box.scrollLeft)") > 20
        assert label.bounding_box()["x"] == pytest.approx(left, abs=2)

        image = page.locator("#fig-chile-background img")
        small = image.bounding_box()["width"]
        image.click()
        assert image.bounding_box()["width"] > 1.5 * small
        assert layout_faults(page) == []


def test_a_repository_address_turns_on_the_launch_buttons(site, tmp_path):
    assert "mybinder" not in (site / "notebooks" / "10_chile.html").read_text(encoding="utf-8")
    config = (ROOT / "_config.yml").read_text(encoding="utf-8")
    config = config.replace('url: ""', "url: https://github.com/someone/flexetas")
    (tmp_path / "_config.yml").write_text(config, encoding="utf-8")
    (tmp_path / "_toc.yml").write_text("format: jb-book\nroot: notebooks/study\n")
    for name in ("pyproject.toml", "README.md", "flexetas"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "notebooks").mkdir()
    shutil.copy(ROOT / "notebooks" / "study.ipynb", tmp_path / "notebooks")
    shutil.copytree(ROOT / "book", tmp_path / "book", ignore=shutil.ignore_patterns("*.md"))
    subprocess.run([*BUILD, tmp_path], check=True, capture_output=True)
    page = (tmp_path / "_build/html/notebooks/study.html").read_text(encoding="utf-8")
    assert "mybinder.org/v2/gh/someone/flexetas/main?urlpath=lab/tree/notebooks/study.ipynb" in page


def test_no_internal_link_is_broken(site, pages):
    parsed = {name: BeautifulSoup((site / name).read_bytes(), "html.parser") for name in pages}
    anchors = {name: {tag["id"] for tag in page(id=True)} for name, page in parsed.items()}
    broken = set()
    for name, page in parsed.items():
        for link in page("a", href=True):
            target, anchor = urldefrag(unquote(urljoin(name, link["href"])))
            if ":" in target:
                continue
            lacks_anchor = anchor and target in anchors and anchor not in anchors[target]
            if lacks_anchor or not (site / target).is_file():
                broken.add((name, link["href"]))
    assert broken == set()


def test_the_checks_catch_a_faulty_page(browser, tmp_path):
    with served(tmp_path) as address, served(tmp_path) as elsewhere:
        (tmp_path / "bad.html").write_text(
            f'<main><span class="math">x^2</span><img src="{elsewhere}a.png">'
            '<div style="width: 900px; color: #ddd">wide</div></main><script>missing()</script>'
        )
        with watched_page(browser, address, WIDTHS["phone"]) as (page, faults):
            page.goto(address + "bad.html")
            report = " ".join(faults + layout_faults(page) + contrast_faults(page))
    assert "light contrast of 1.4" in report
    for fault in ("raw maths", "not loaded", "alt text", "sideways", "outside", "not defined"):
        assert fault in report
