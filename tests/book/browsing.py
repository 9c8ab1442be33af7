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
    for (const part of all(".bd-article :is(div.math, table)")) {
      const box = part.closest(".math, .text_html, .pst-scrollable-table-container") ?? part;
      const cued = box.previousElementSibling?.matches(".cue:not([hidden])");
      if (box.scrollWidth > box.clientWidth + 1 && !cued) {
        faults.push("cut off with no cue: " + part.textContent.slice(0, 60));
      }
    }
  }
  return faults;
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
