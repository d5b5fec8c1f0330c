// The table of edges, with its sorting and its filter.

function setUpTable(find, { nodes, edges }, onChoose) {
  const table = find(".edges");
  for (const header of [...table.tHead.rows[0].cells].slice(3)) {
    if (edges.every((edge) => (edge[header.dataset.key] ?? "") === "")) header.remove();
  }
  const headers = [...table.tHead.rows[0].cells];
  // The names are no tab stops: there may be thousands, and the list of variables does their job.
  const name = (i) => link(nodes[i].name, { tabIndex: -1, onclick: () => onChoose(i) });
  const entries = edges.map((edge, place) => {
    const content = {
      text: [name(edge.from), ` ${arrowOf(edge)} `, name(edge.to)],
      verdict: [verdictOf(edge)],
      sign: [signOf(edge)],
      note: [edge.note],
    };
    const cells = headers.map(({ dataset: { key } }) =>
      key in content ? make("td", { className: key === "note" ? key : "" }, ...content[key]) : numberCell(edge[key].toFixed(2)),
    );
    return { ...edge, text: cells[0].textContent.toLowerCase(), verdict: -place, row: make("tr", {}, ...cells) };
  });

  function list() {
    const wanted = find(".filter").value.toLowerCase().split(/<-+|-+>|(?<!\S)-+(?!\S)|[\s,\u2190\u2192\u2013\u2014]/);
    const kept = entries.filter(({ text }) => wanted.every((word) => text.includes(word)));
    const body = make("tbody", {});
    for (const { row } of kept) body.append(row);
    table.tBodies[0].replaceWith(body);
    find(".listed").value = counted(kept.length, "edge");
  }

  function sortBy(header) {
    const { key } = header.dataset;
    const now = header.getAttribute("aria-sort");
    const ascends = now ? now === "descending" : key === "text";
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", ascends ? "ascending" : "descending");
    const compare = (a, b) => (typeof a === "number" ? a - b : collator.compare(a, b));
    entries.sort((a, b) => (ascends ? 1 : -1) * compare(a[key], b[key]));
    list();
  }

  for (const header of headers) header.addEventListener("click", () => sortBy(header));
  find(".filter").addEventListener("input", list);
  list();
}
