// Without accents or capitals, letter for letter, so that a place in it is a place in the text.
const fold = (text) => text.replace(/[^\x00-\x7f]/g, (c) => c.normalize("NFD")[0]).toLowerCase();
const wordsOf = (query) => fold(query).match(/[\p{L}\p{N}]+/gu) || [];

// These words in a row, in the singular or the plural. Only a long word may have another ending.
function pattern(words) {
  const each = (word) =>
    word.length > 4 ? `${word.replace(/s$/, "")}\\p{L}*` : `${word}s?(?![\\p{L}\\p{N}])`;
  return new RegExp(`(?<![\\p{L}\\p{N}])${words.map(each).join("[^\\p{L}\\p{N}]+")}`, "gu");
}

// Mark the phrase inside an element or, if it is not there, each of its words.
function mark(element, query) {
  const words = wordsOf(query);
  if (!words.length) return;
  const whole = pattern(words);
  const wanted = fold(element.textContent).search(whole) >= 0 ? [whole] : words.map((w) => pattern([w]));
  for (const each of wanted) {
    const walker = document.createTreeWalker(element, NodeFilter.SHOW_TEXT), texts = [];
    while (walker.nextNode()) texts.push(walker.currentNode);
    for (const text of texts.filter((t) => !t.parentElement.closest(".math, script, style"))) {
      for (const found of [...fold(text.data).matchAll(each)].reverse()) {
        const range = new Range(), span = document.createElement("span");
        range.setStart(text, found.index);
        range.setEnd(text, found.index + found[0].length);
        span.className = "highlighted";
        range.surroundContents(span);
      }
    }
  }
}

function showWhatWasSought() {
  const query = new URLSearchParams(location.search).get("mark");
  const target = document.getElementById(decodeURIComponent(location.hash.slice(1)));
  const section = target?.closest("section, dl");
  if (!query || !section) return;
  mark(section, query);
  const marks = [...section.querySelectorAll(".highlighted")].filter((m) => m.checkVisibility());
  const best = marks.find((m) => m.closest("h1, h2, h3, strong")) || marks[0];
  target.scrollIntoView({ behavior: "instant" });
  if (best?.getBoundingClientRect().bottom > innerHeight) {
    best.scrollIntoView({ block: "center", behavior: "instant" });
  }
}

// book.css shrinks an equation to its column, on a screen or on paper, from its width in ems.
function measureEquations() {
  const formulas = [...document.querySelectorAll("div.math mjx-math")];
  const ems = formulas.map(
    (each) => each.getBoundingClientRect().width / parseFloat(getComputedStyle(each).fontSize),
  );
  formulas.forEach((each, i) => ems[i] && each.style.setProperty("--ems", ems[i].toFixed(2)));
}

// Whatever is still too wide scrolls sideways, and says so.
function flagWhatScrolls() {
  for (const formula of document.querySelectorAll("span.math")) {
    const width = formula.querySelector("mjx-math")?.getBoundingClientRect().width;
    const line = formula.closest("p, li, dd, dt, figcaption, h1, h2, h3");
    formula.classList.toggle("dg-scrolls", !formula.closest("table") && width > line?.clientWidth);
  }
  const boxes = "div.math > mjx-container, .pst-scrollable-table-container, .output.text_html";
  for (const box of document.querySelectorAll(boxes)) {
    box.classList.toggle("dg-scrolls", box.scrollWidth > box.clientWidth + 1);
  }
  for (const box of document.querySelectorAll(".dg-scrolls")) box.tabIndex = 0;
}

function enlargeOnTap(image) {
  const open = () => {
    const dialog = document.body.appendChild(document.createElement("dialog"));
    dialog.className = "dg-enlarged";
    dialog.innerHTML = '<button type="button">Close</button>';
    dialog.append(Object.assign(new Image(), { src: image.src, alt: image.alt }));
    dialog.addEventListener("click", () => dialog.close());
    dialog.addEventListener("close", () => dialog.remove());
    dialog.showModal();
  };
  image.tabIndex = 0;
  image.addEventListener("click", open);
  image.addEventListener("keyup", (event) => event.key === "Enter" && !event.repeat && open());
}

document.addEventListener("DOMContentLoaded", () => {
  // The theme's folds in the list of chapters are bare arrows, which a screen reader cannot name.
  for (const arrow of document.querySelectorAll(".bd-links li > details > summary")) {
    const page = arrow.closest("li").querySelector("a").textContent.trim();
    arrow.setAttribute("aria-label", `Pages under ${page}`);
  }
  document.querySelectorAll(".cell_output img").forEach(enlargeOnTap);
  // The exercise is just above, and a jump to it would take the solution from under the pointer.
  for (const link of document.querySelectorAll(".solution > .admonition-title a")) {
    link.addEventListener("click", (event) => {
      event.preventDefault();
      event.stopPropagation();
      link.closest(".admonition-title").click();
    });
  }
  // On a phone the contents are a drawer, which would cover the section just chosen.
  document.addEventListener("click", (event) => event.target.closest("a")?.closest("dialog")?.close());
});

addEventListener("load", async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  measureEquations();
  flagWhatScrolls();
  addEventListener("resize", flagWhatScrolls);
  document.addEventListener("toggle", flagWhatScrolls, true);
  showWhatWasSought();
  document.documentElement.dataset.fitted = "true";
});
