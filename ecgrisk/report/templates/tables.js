"use strict";
// Every table sorts by a click on a heading. A long one is also filtered and shown a page at a
// time: its later rows come as JSON, which keeps ten thousand recordings quick.
// A row is a list of cells, and a cell is its text, or a link's text and address.
const FILTER_FROM_ROWS = 30;
const collator = new Intl.Collator("en", { numeric: true });

function make(tag, properties) {
  return Object.assign(document.createElement(tag), properties);
}

function textOf(cell) {
  return Array.isArray(cell) ? cell[0] : cell;
}

function cellOf(element) {
  const link = element.querySelector("a");
  return link ? [link.textContent, link.getAttribute("href")] : element.textContent;
}

function rowElement(row, headings) {
  const element = make("tr");
  row.forEach((cell, column) => {
    const content = Array.isArray(cell) ? make("a", { textContent: cell[0], href: cell[1] }) : cell;
    element.appendChild(make("td", { className: headings[column].className })).append(content);
  });
  return element;
}

function leadingNumber(text) {
  const value = parseFloat(text.replace(/[,<≤≥ ]/g, "").replace(/−/g, "-").replace("∞", "Infinity"));
  return text.startsWith("<") ? value / 2 : value;
}

function sorted(rows, column, numeric, sign) {
  const keyed = rows.map((row) => {
    const text = textOf(row[column]);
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
  const headings = [...table.tHead.rows[0].cells];
  const later = JSON.parse(box.querySelector("script")?.textContent ?? "[]");
  let rows = [...body.rows].map((row) => [...row.cells].map(cellOf)).concat(later);
  let first = 0;
  const filter = make("input", { type: "search", placeholder: "Filter rows", ariaLabel: "Filter rows" });
  const back = make("button", { textContent: "Previous", onclick: () => show(first - pageRows) });
  const next = make("button", { textContent: "Next", onclick: () => show(first + pageRows) });
  const count = make("span");

  function show(from) {
    const wanted = filter.value.trim().toLowerCase();
    const matches = (cell) => textOf(cell).toLowerCase().includes(wanted);
    const kept = wanted ? rows.filter((row) => row.some(matches)) : rows;
    const page = kept.slice(from, from + pageRows);
    first = from;
    body.replaceChildren(...page.map((row) => rowElement(row, headings)));
    back.hidden = next.hidden = kept.length <= pageRows;
    back.disabled = from === 0;
    next.disabled = from + pageRows >= kept.length;
    count.textContent = page.length ? `${from + 1}–${from + page.length} of ${kept.length}` : "No rows";
  }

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
