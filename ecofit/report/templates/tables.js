function leadingNumber(text) {
  const plain = text.replaceAll("−", "-").replaceAll(",", "").replace("∞", "Infinity");
  return parseFloat(plain);
}

// Numbers sort by value and text by letter. Missing cells come last in either direction.
function compareCells(a, b, direction) {
  const missing = (text) => text === "–" || text === "";
  if (missing(a) || missing(b)) return missing(a) - missing(b);
  const [x, y] = [leadingNumber(a), leadingNumber(b)];
  if (Number.isNaN(x) !== Number.isNaN(y)) return Number.isNaN(x) ? direction : -direction;
  return direction * (Number.isNaN(x) || x === y ? a.localeCompare(b) : x < y ? -1 : 1);
}

for (const section of document.querySelectorAll("section.table")) {
  const body = section.querySelector("tbody");
  const headers = [...section.querySelectorAll("th")];
  const stored = section.querySelector("script");
  const rows = stored
    ? JSON.parse(stored.textContent)
    : [...body.rows].map((row) => [...row.cells].map((cell) => cell.textContent));
  const cellOf = (text, column) => element("td", { textContent: text, className: headers[column].className });
  const show = (page) => body.replaceChildren(...page.map((row) => element("tr", {}, ...row.map(cellOf))));
  const refresh = stored
    ? pager(section.querySelector(".scroll"), rows, 25, (row) => row.join(" "), show)
    : () => show(rows);

  headers.forEach((header, column) => {
    const button = element("button", { type: "button", title: "Sort", textContent: header.textContent });
    header.replaceChildren(button);
    button.addEventListener("click", () => {
      const direction = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
      headers.forEach((other) => other.removeAttribute("aria-sort"));
      header.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      rows.sort((a, b) => compareCells(a[column], b[column], direction));
      refresh();
    });
  });
}
