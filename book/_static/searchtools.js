// This replaces Sphinx's file of the same name. SECTIONS comes from tools/site/search.py, and
// `fold` and `pattern` from book.js.
const MOST_RESULTS = 40;
const WEIGHTS = { term: 3, section: 1, name: 0.3 };

function score(entry, phrase, words) {
  const [heading, terms, text] = [entry.heading, entry.terms, entry.text].map(fold);
  const count = (where, what) => (where.match(what) || []).length;
  if (!words.every((word) => count(`${heading} ${text}`, word))) return 0;
  const named = count(heading, phrase) > 0;
  if (entry.kind === "term" && !named) return 0;
  // A section teaches a term if its heading names it, or if it defines it in bold.
  let points = 1 + Math.min(count(text, phrase), 8) + 15 * (count(terms, phrase) > 0);
  if (named) points += 15 + 30 * (heading.match(phrase)[0].length / heading.length);
  const aside = /^(Exercises|Further reading)$/.test(entry.heading) || /appendix|index\.html/.test(entry.address);
  return points * WEIGHTS[entry.kind] * (aside && entry.kind === "section" ? 0.6 : 1);
}

function result(entry, query, phrase, words) {
  const item = document.createElement("li");
  const link = item.appendChild(document.createElement("a"));
  const [path, anchor = ""] = entry.address.split("#");
  link.href = `${path}?mark=${encodeURIComponent(query)}#${anchor}`;
  link.textContent = entry.kind === "section" && entry.heading !== entry.page
    ? `${entry.heading} (${entry.page})` : entry.heading;
  const found = [phrase, ...words].map((each) => fold(entry.text).search(each));
  const start = Math.max((found.find((place) => place >= 0) ?? 0) - 80, 0);
  const excerpt = item.appendChild(document.createElement("p"));
  excerpt.className = "context";
  const more = start + 240 < entry.text.length;
  excerpt.textContent = `${start ? "…" : ""}${entry.text.substr(start, 240)}${more ? "…" : ""}`;
  mark(item, query);
  return item;
}

document.addEventListener("DOMContentLoaded", () => {
  const query = new URLSearchParams(location.search).get("q") || "";
  if (!wordsOf(query).length) return;
  for (const box of document.querySelectorAll("input[name=q]")) box.value = query;
  const [phrase, words] = [pattern(wordsOf(query)), wordsOf(query).map((word) => pattern([word]))];
  const found = SECTIONS.map((entry) => [score(entry, phrase, words), entry])
    .filter(([points]) => points > 0)
    .sort((a, b) => b[0] - a[0])
    .map(([, entry]) => entry)
    .filter((entry, place, all) => all.findIndex((e) => e.address === entry.address) === place);
  const results = document.getElementById("search-results");
  const summary = results.appendChild(document.createElement("p"));
  summary.className = "search-summary";
  summary.textContent = found.length
    ? `${found.length} found${found.length > MOST_RESULTS ? `; the best ${MOST_RESULTS} are shown` : ""}.`
    : "Nothing has all of those words.";
  const list = results.appendChild(document.createElement("ul"));
  list.className = "search";
  list.append(...found.slice(0, MOST_RESULTS).map((entry) => result(entry, query, phrase, words)));
});
