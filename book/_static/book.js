// Sphinx's search uses this to split a query, so that it may be typed as the field spells it.
var splitQuery = (query) => {
  const inTheBook = { fx: "flexetas", mc: "completeness", tohoku: "tōhoku" };
  const words = query.split(/[^\p{Letter}\p{Number}_]+/u).filter(Boolean);
  return words.map((word) => (Object.hasOwn(inTheBook, word.toLowerCase()) ? inTheBook[word.toLowerCase()] : word));
};

// On a narrow screen the Contents drawer would stay over the section that was chosen in it.
addEventListener("click", ({ target }) => target.closest("#pst-secondary-sidebar-modal a")?.closest("dialog").close());

// On a narrow screen: equations shrink to fit, what still overflows says so, and figures enlarge.
addEventListener("load", async () => {
  const all = (selector) => document.querySelectorAll(`.bd-article :is(${selector})`);
  const SMALLEST_EQUATION = 70; // percent
  const overflows = (box) => box.scrollWidth > box.clientWidth + 1;

  const cueAt = (box, place) => {
    const cue = Object.assign(document.createElement("div"), { className: "cue", hidden: true });
    box[place](cue);
    return cue;
  };
  // Widths change with the window, and when a folded cell opens.
  const watch = (box, update) => {
    let width;
    new ResizeObserver(() => {
      if (box.clientWidth !== width) requestAnimationFrame(update);
      width = box.clientWidth;
    }).observe(box);
    update();
  };

  await window.MathJax?.startup?.promise;

  for (const box of all("div.math, .output.text_html, .pst-scrollable-table-container, .highlight > pre:not(.cell *)")) {
    const cue = cueAt(box.closest(".highlight") ?? box, "before");
    cue.textContent = "Scroll sideways for more →";
    watch(box, () => {
      if (box.matches(".math")) {
        box.style.fontSize = "";
        for (let size = 95; overflows(box) && size >= SMALLEST_EQUATION; size -= 5) {
          box.style.fontSize = `${size}%`;
        }
      }
      cue.hidden = !overflows(box);
      if (overflows(box)) box.tabIndex = 0;
    });
  }

  for (const image of all("img")) {
    const box = Object.assign(document.createElement("div"), { className: "picture" });
    image.before(box);
    box.append(image);
    const button = document.createElement("button");
    const cue = cueAt(box, "after");
    cue.append(button);
    const update = () => {
      const large = box.classList.contains("enlarged");
      button.textContent = large ? "Scroll sideways, or tap to shrink" : "Tap to enlarge";
      cue.hidden = image.naturalWidth < 1.3 * box.clientWidth;
    };
    button.onclick = image.onclick = (event) => {
      if (cue.hidden) return;
      event.preventDefault();
      box.classList.toggle("enlarged");
      update();
    };
    image.addEventListener("load", update);
    watch(box, update);
  }
  document.documentElement.dataset.fitted = "";
});
