// The chosen variable: its shares, its neighbours, and the others' shares in each of its states.

const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;
const rowHead = (content) => make("th", { scope: "row" }, content);

function fill(table, caption, rows) {
  table.caption.textContent = caption;
  table.tBodies[0].replaceChildren(...rows);
}

class Details {
  constructor(aside, data, onChoose) {
    Object.assign(this, { aside, data, onChoose, find: (selector) => aside.querySelector(selector) });
  }

  // i is the number of a node, or null.
  show(i) {
    this.find(".prompt").hidden = i !== null;
    this.find(".chosen").hidden = i === null;
    if (i === null) return;
    this.find("h3").replaceChildren(label(this.data.nodes[i].name));
    this.showStates(i);
    this.showShifts(i, null);
    this.showNeighbours(i);
    this.aside.scrollTop = 0;
  }

  showStates(i) {
    const { states, shares, base } = this.data.nodes[i];
    const rows = states.map((state, k) => {
      const onclick = () => this.showShifts(i, this.state === k ? null : k);
      const head = rowHead(i in this.data.shifts ? link(state, { onclick }) : label(state));
      const bar = make("td", { className: "bar" }, make("progress", { value: shares[k], ariaHidden: true }));
      return make("tr", {}, head, bar, numberCell(percent(shares[k], 1)));
    });
    fill(this.find(".states"), base, rows);
  }

  showNeighbours(i) {
    const own = this.data.edges.filter((edge) => edge.from === i || edge.to === i);
    const rows = own.map((edge) => {
      const other = edge.from === i ? edge.to : edge.from;
      const onclick = () => {
        this.onChoose(other);
        this.aside.focus(); // The button has just been replaced.
      };
      const role = !edge.directed ? "direction open" : edge.from === i ? "child" : "parent";
      const name = link(this.data.nodes[other].name, { onclick });
      const figures = [`probability\u00a0${edge.adjacent.toFixed(2)}`];
      if ("stability" in edge) figures.push(`stability\u00a0${edge.stability.toFixed(2)}`);
      const left = make("td", {}, name, make("small", {}, `${role} `, signOf(edge)));
      return make("tr", {}, left, make("td", {}, verdictOf(edge), make("small", {}, figures.join(", "))));
    });
    const caption = rows.length ? "Neighbours, the most trusted first" : "The table of edges has no neighbour for it.";
    fill(this.find(".neighbours"), caption, rows);
  }

  // k is the number of the chosen state, or null.
  showShifts(i, k) {
    this.state = k;
    this.aside.querySelectorAll(".states button").forEach((button, j) => button.setAttribute("aria-pressed", j === k));
    const shown = this.data.shifts[i]?.moves[k]?.first ?? [];
    this.find(".shift-note").textContent = this.shiftNote(i, k);
    this.find(".shifts").replaceChildren(...shown.map((each) => this.shiftTable(each)));
    if (shown.some(({ rows }) => rows.includes(null))) {
      const why = `Counts of fewer than ${this.data.fewest} people or cases are withheld, and so are others that would give them away.`;
      this.find(".shifts").append(make("p", { className: "quiet" }, why));
    }
  }

  shiftNote(i, k) {
    if (!(i in this.data.shifts)) return "";
    if (k === null) return "Choose a value to see how the other variables differ with it.";
    const moves = this.data.shifts[i].moves[k];
    if (!moves) return "This value is too rare to show how the other variables differ with it.";
    if (!moves.first.length) return "In the model, no other variable clearly differs with this value.";
    const rest = moves.more ? ` Another ${moves.more} differ less, and are not shown.` : "";
    return `The ${counted(moves.rows, "row")} with this value, beside what the model expects of them. The model leaves out weak edges, so it can miss part of a difference. These are associations, not effects.${rest}`;
  }

  shiftTable({ node, model, rows }) {
    const { name, states } = this.data.nodes[node];
    const lines = states.map((state, k) => {
      const own = rows[k] ? `${percent(rows[k][0])} (${rows[k][1].toLocaleString("en")})` : "withheld";
      const cells = [percent(this.data.shifts[node].usual[k]), own, percent(model[k])];
      return make("tr", {}, rowHead(label(state)), ...cells.map((cell) => numberCell(cell)));
    });
    const heads = ["All rows", "These rows", "Model"].map((text) => make("th", { scope: "col", className: "number" }, text));
    const head = make("thead", {}, make("tr", {}, make("td", {}), ...heads));
    return make("table", {}, make("caption", {}, label(name)), head, make("tbody", {}, ...lines));
  }
}
