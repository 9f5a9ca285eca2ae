"use strict";

// Text always goes in through textContent, so a user's label is never parsed as HTML.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// Puts a search box and page buttons before `anchor`. Returns a function that shows page one afresh.
function pager(anchor, items, pageSize, textOf, show) {
  const search = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search" });
  const previous = element("button", { type: "button", textContent: "Previous" });
  const next = element("button", { type: "button", textContent: "Next" });
  const status = element("span", { ariaLive: "polite" });
  anchor.before(element("div", { className: "controls" }, search, previous, next, status));

  const fold = (text) => text.toLowerCase().replaceAll("−", "-");
  let matches = items;
  let first = 0;
  function turnTo(start) {
    first = start;
    const page = matches.slice(first, first + pageSize);
    show(page);
    previous.disabled = first === 0;
    next.disabled = first + pageSize >= matches.length;
    status.textContent = page.length ? `${first + 1} to ${first + page.length} of ${matches.length}` : "No match";
  }
  function refresh() {
    const words = fold(search.value).split(/\s+/).filter(Boolean);
    matches = items.filter((item) => words.every((word) => fold(textOf(item)).includes(word)));
    turnTo(0);
  }
  search.addEventListener("input", refresh);
  previous.addEventListener("click", () => turnTo(first - pageSize));
  next.addEventListener("click", () => turnTo(first + pageSize));
  refresh();
  return refresh;
}
