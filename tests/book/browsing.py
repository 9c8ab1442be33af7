"""Real Chromium on pages served from loopback, with every other request refused and noted."""

import re
import shutil
import threading
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect, sync_playwright

WIDTHS = {"desktop": 1280, "phone": 360}

_FIND_FAULTS = """async () => {
  const faults = [];
  const all = (selector) => [...document.querySelectorAll(selector)];
  await window.MathJax?.startup?.promise;
  for (const formula of all("main .math")) {
    const rendered = formula.querySelector("mjx-container, math");
    if (!rendered) faults.push("raw maths: " + formula.textContent);
  }
  for (const bad of all("mjx-merror, merror, mjx-mtext[style*='red']")) {
    faults.push("bad maths: " + (bad.closest("mjx-container") ?? bad).textContent);
  }
  for (const image of all("main img")) {
    image.loading = "eager";
    await image.decode().catch(() => faults.push("image not loaded: " + image.src.slice(0, 90)));
    if (image.alt.length < 10 || /\\.(png|svg|jpe?g)$/.test(image.alt)) {
      faults.push("image without alt text: " + image.src.slice(0, 90));
    }
  }
  const width = document.documentElement.clientWidth;
  if (document.documentElement.scrollWidth > width + 1) faults.push("the page scrolls sideways");
  for (const part of all("main article, .bd-article-container, body > main")) {
    if (part.scrollWidth > part.clientWidth + 1) faults.push("the text scrolls sideways");
  }
  if (document.querySelector(".bd-article")) {
    const marks = document.documentElement.dataset;
    for (let n = 0; n < 600 && !("fitted" in marks); n++) await new Promise(requestAnimationFrame);
    for (const part of all(".bd-article :is(div.math, table, .highlight > pre:not(.cell *))")) {
      const box = part.closest(".math, .text_html, .pst-scrollable-table-container") ?? part;
      const before = (box.closest(".highlight") ?? box).previousElementSibling;
      const cued = before?.matches(".cue:not([hidden])");
      if (box.scrollWidth > box.clientWidth + 1 && !cued) {
        faults.push("cut off with no cue: " + part.textContent.slice(0, 60));
      }
    }
  }
  return faults;
}"""

# WCAG 2's contrast of each piece of text with what lies behind it. Level AA asks for 4.5.
_FIND_FAINT_TEXT = """(theme) => {
  document.documentElement.dataset.theme = theme;
  document.querySelectorAll("details").forEach((fold) => (fold.open = true));
  document.body.offsetWidth;
  document.getAnimations().forEach((fade) => fade.finish());
  const channels = (colour) => [...colour.match(/[\\d.]+/g).map(Number), 1].slice(0, 4);
  const over = (top, below) => below.map((value, n) => top[3] * top[n] + (1 - top[3]) * value);
  const papers = new Map([[null, [255, 255, 255]]]);
  const behind = (part) => {
    if (!papers.has(part)) {
      const own = channels(getComputedStyle(part).backgroundColor);
      papers.set(part, over(own, behind(part.parentElement)));
    }
    return papers.get(part);
  };
  const luminance = (colour) => {
    const linear = (v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
    const [red, green, blue] = colour.map((value) => linear(value / 255));
    return 0.2126 * red + 0.7152 * green + 0.0722 * blue;
  };
  const faint = new Map();
  for (const part of document.querySelectorAll("body :not(svg *, mjx-container *, option)")) {
    const text = [...part.childNodes].find((node) => node.nodeType === 3 && node.data.trim());
    if (!text || !part.checkVisibility({ visibilityProperty: true })) continue;
    const paper = behind(part);
    const ink = over(channels(getComputedStyle(part).color), paper);
    const [low, high] = [luminance(ink), luminance(paper)].sort((a, b) => a - b);
    const contrast = (high + 0.05) / (low + 0.05);
    const where = `${part.localName}.${part.className} "${text.data.trim().slice(0, 30)}"`;
    if (contrast < 4.5) {
      faint.set(`${ink} ${paper}`, `${theme} contrast of ${contrast.toFixed(1)}: ${where}`);
    }
  }
  return [...faint.values()];
}"""


class _Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


@contextmanager
def served(folder):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(_Quiet, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/"
        finally:
            server.shutdown()


@contextmanager
def chromium():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("needs chromium on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def watched_page(browser, address, width):
    """A tab, and the list that gathers its console errors and its failed or outside requests."""
    faults = []

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    def note(response):
        if response.status >= 400:
            faults.append(f"{response.status}: {response.url}")

    with browser.new_context(viewport={"width": width, "height": 800}) as context:
        context.route(re.compile(f"^(?!{re.escape(address)})"), refuse)
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("response", note)
        yield page, faults


def layout_faults(page):
    return page.evaluate(_FIND_FAULTS)


def contrast_faults(page):
    """The text that is too faint in either theme. This opens every folded part."""
    return [
        fault for theme in ("dark", "light") for fault in page.evaluate(_FIND_FAINT_TEXT, theme)
    ]


def check_first_screen(page):
    """A report's verdict is readable without scrolling, and its contents lead to its sections."""
    height = page.viewport_size["height"]
    assert page.locator("main > :nth-child(2) .answer").count() == 1
    for paragraph in page.locator(".answer p").all()[:4]:
        assert paragraph.bounding_box()["y"] < height
    verdict = page.locator(".answer p").first.bounding_box()
    assert verdict["y"] + verdict["height"] < height / 2
    links = page.locator("nav a")
    assert links.all_inner_texts() == page.locator("h2").all_inner_texts() != []
    links.last.click()
    expect(page.locator("h2").last).to_be_in_viewport()


def check_player(player):
    slider, text, picture = (player.locator(part) for part in ("input", "output", "image.map"))
    first_text, first_map = text.inner_text(), picture.get_attribute("href")
    slider.press("ArrowRight")
    expect(slider).to_have_value("1")
    expect(text).not_to_have_text(first_text)
    player.get_by_label("Previous map").click()
    expect(text).to_have_text(first_text)
    slider.press("End")
    expect(picture).not_to_have_attribute("href", first_map)
    last_text = text.inner_text()
    player.get_by_role("button", name="Play").press("Enter")
    expect(text).not_to_have_text(last_text)
    player.get_by_role("button", name="Pause").press("Enter")
    expect(player.get_by_role("button", name="Play")).to_be_visible()
