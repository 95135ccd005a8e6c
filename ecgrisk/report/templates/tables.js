"use strict";
// Every table sorts by a click on a heading. A long one is also filtered and shown a page at a
// time: only that page's rows are in the document, which keeps ten thousand recordings quick.
const FILTER_FROM_ROWS = 30;
const collator = new Intl.Collator("en", { numeric: true });

function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function leadingNumber(text) {
  const value = parseFloat(text.replace(/[,<≤≥ ]/g, "").replace(/−/g, "-").replace("∞", "Infinity"));
  return text.startsWith("<") ? value / 2 : value;
}

function sorted(rows, column, numeric, sign) {
  const keyed = rows.map((row) => {
    const text = row.cells[column].textContent;
    const key = numeric ? leadingNumber(text) : text;
    return { row, key, absent: numeric ? Number.isNaN(key) : text === "" };
  });
  const compare = numeric ? (a, b) => (a > b) - (a < b) : collator.compare;
  keyed.sort((a, b) => a.absent - b.absent || sign * compare(a.key, b.key));
  return keyed.map(({ row }) => row);
}

function enliven(box) {
  const table = box.querySelector("table");
  const body = table.tBodies[0];
  const pageRows = Number(box.dataset.pageRows);
  let rows = [...body.rows];
  let first = 0;
  const filter = make("input", { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows" });
  const back = make("button", { textContent: "Previous", onclick: () => show(first - pageRows) });
  const next = make("button", { textContent: "Next", onclick: () => show(first + pageRows) });
  const count = make("span");

  function show(from) {
    const wanted = filter.value.trim().toLowerCase();
    const matches = (cell) => cell.textContent.toLowerCase().includes(wanted);
    const kept = wanted ? rows.filter((row) => [...row.cells].some(matches)) : rows;
    const page = kept.slice(from, from + pageRows);
    first = from;
    page.forEach((row) => (row.hidden = false));
    body.replaceChildren(...page);
    back.hidden = next.hidden = kept.length <= pageRows;
    back.disabled = from === 0;
    next.disabled = from + pageRows >= kept.length;
    count.textContent = page.length ? `${from + 1}–${from + page.length} of ${kept.length}` : "No rows";
  }

  const headings = [...table.tHead.rows[0].cells];
  headings.forEach((heading, column) => {
    heading.replaceChildren(make("button", { textContent: heading.textContent }));
    heading.onclick = () => {
      const ascending = heading.ariaSort !== "ascending";
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
      rows = sorted(rows, column, heading.classList.contains("n"), ascending ? 1 : -1);
      show(0);
    };
  });
  if (rows.length >= FILTER_FROM_ROWS) {
    const pager = make("div", { className: "pager" });
    filter.oninput = () => show(0);
    pager.append(filter, back, next, count);
    box.before(pager);
    show(0);
  }
}

document.querySelectorAll(".table").forEach(enliven);
