// The controls, the chosen variable's details, and the edge table.
// Names and labels reach the page only as text nodes and attribute values, never as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { nodes, edges } = data;
const collator = new Intl.Collator(undefined, { numeric: true });
const graph = new Graph(byId("graph"), data, choose);
const isChecked = edges.some((edge) => "stability" in edge);
let chosen = null;

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const numberCell = (text) => make("td", { className: "number" }, text);
const barCell = (value) => make("td", { className: "bar" }, make("progress", { value, ariaHidden: true }));

function nameCell(i, tabIndex, afterwards) {
  const onclick = () => {
    choose(i);
    afterwards();
  };
  return make("td", {}, make("button", { className: "name link", tabIndex, onclick }, nodes[i].name));
}

function fill(table, caption, rows) {
  table.caption.textContent = caption;
  table.tBodies[0].replaceChildren(...rows);
}

function choose(i) {
  chosen = i;
  byId("variable").value = i ?? "";
  byId("prompt").hidden = i !== null;
  byId("chosen").hidden = i === null;
  if (i !== null) {
    byId("name").textContent = nodes[i].name;
    showStates(i);
    showShifts(i, null);
    showNeighbours(i);
    byId("details").scrollTop = 0;
    graph.reveal(i);
  }
  showGraph();
}

function showGraph() {
  const threshold = byId("threshold").valueAsNumber;
  const count = edges.filter((edge) => edge.adjacent >= threshold).length;
  byId("shown").value = `${threshold.toFixed(2)} (${counted(count, "edge")})`;
  graph.show(threshold, chosen);
}

function showStates(i) {
  const { states, counts, wasSet, imputed } = nodes[i];
  const total = counts.reduce((a, b) => a + b);
  const rows = states.map((state, k) => {
    const share = total && counts[k] / total;
    const label = make("th", { scope: "row", className: "name" }, i in data.shifts ? stateButton(i, k) : state);
    return make("tr", {}, label, barCell(share), numberCell(`${(100 * share).toFixed(1)}%`));
  });
  const where = `${counted(Math.round(total), "row")}${wasSet ? " where it was not set" : ""}`;
  const gaps = imputed ? `, with ${counted(imputed, "gap")} imputed` : "";
  fill(byId("states"), `Distribution in ${where}${gaps}`, rows);
}

function showNeighbours(i) {
  const own = edges.filter((edge) => edge.from === i || edge.to === i);
  const rows = own.map((edge) => {
    const role = !isDirected(edge) ? "either way" : edge.from === i ? "child" : "parent";
    // The button is about to be replaced, so the focus needs somewhere to go.
    const name = nameCell(edge.from === i ? edge.to : edge.from, 0, () => byId("details").focus());
    const cells = [make("td", { className: "quiet" }, `${role} ${edge.sign}`.trim()), barCell(edge.adjacent)];
    const figures = isChecked ? [edge.adjacent, edge.stability] : [edge.adjacent];
    return make("tr", {}, name, ...cells, ...figures.map((figure) => numberCell(figure.toFixed(2))));
  });
  const none = `No neighbour has a probability of ${byId("threshold").min} or more`;
  const caption = `Neighbours, with the probability${isChecked ? " and stability" : ""} of an edge`;
  fill(byId("neighbours"), rows.length ? caption : none, rows);
}

function setUpTable() {
  const table = byId("edges");
  for (const header of [...table.tHead.rows[0].cells].slice(6)) {
    if (edges.every((edge) => (edge[header.dataset.key] ?? "") === "")) header.remove();
  }
  const headers = [...table.tHead.rows[0].cells];
  const toGraph = () => graph.tabStop.focus();
  // The names are no tab stops: there may be thousands, and the list of variables does their job.
  const entries = edges.map((edge) => {
    const row = make("tr", {}, nameCell(edge.from, -1, toGraph), nameCell(edge.to, -1, toGraph));
    for (const { dataset: { key }, className } of headers.slice(2)) {
      const look = { className: key === "verdict" ? `verdict ${verdictClass(edge)}` : key };
      row.append(className ? numberCell(edge[key].toFixed(2)) : make("td", look, edge[key]));
    }
    return { ...edge, from: nodes[edge.from].name, to: nodes[edge.to].name, row };
  });

  function list() {
    const wanted = byId("filter").value.trim().toLowerCase();
    const kept = entries.filter(({ from, to }) => `${from}\n${to}`.toLowerCase().includes(wanted));
    const body = make("tbody", {});
    for (const { row } of kept) body.append(row);
    table.tBodies[0].replaceWith(body);
    byId("listed").value = counted(kept.length, "pair");
  }

  function sortBy(header) {
    const { key } = header.dataset;
    const now = header.getAttribute("aria-sort");
    const ascends = now ? now === "descending" : key === "from" || key === "to";
    for (const other of headers) other.removeAttribute("aria-sort");
    header.setAttribute("aria-sort", ascends ? "ascending" : "descending");
    const compare = header.matches(".number") ? (a, b) => a - b : collator.compare;
    entries.sort((a, b) => (ascends ? 1 : -1) * compare(a[key], b[key]));
    list();
  }

  for (const header of headers) header.addEventListener("click", () => sortBy(header));
  byId("filter").addEventListener("input", list);
  list();
}

function setUpControls() {
  const options = nodes.map(({ name }, i) => new Option(name, i));
  byId("variable").append(...options.sort((a, b) => collator.compare(a.text, b.text)));
  byId("variable").addEventListener("change", ({ target }) => {
    choose(target.value === "" ? null : Number(target.value));
  });
  byId("threshold").addEventListener("input", showGraph);
  byId("zoom-in").addEventListener("click", () => graph.zoom(1.5));
  byId("zoom-out").addEventListener("click", () => graph.zoom(1 / 1.5));
  byId("zoom-fit").addEventListener("click", () => graph.fit());
  document.querySelector(".panes").addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    choose(null);
    graph.tabStop.focus();
  });
}

byId("verdict-keys").hidden = !isChecked;
document.body.classList.toggle("checked", isChecked);
setUpControls();
setUpTable();
showGraph();
