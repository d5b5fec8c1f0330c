// How the other variables move when the chosen one is seen in a state.

const percent = (share) => `${(100 * share).toFixed(0)}%`;

function stateButton(i, k) {
  const onclick = () => showShifts(i, button.getAttribute("aria-pressed") === "true" ? null : k);
  const button = make("button", { className: "name link", onclick }, nodes[i].states[k]);
  return button;
}

// k is the number of the chosen state, or null.
function showShifts(i, k) {
  byId("states").querySelectorAll("button").forEach((button, j) => button.setAttribute("aria-pressed", j === k));
  byId("shift-note").textContent = shiftNote(i, k);
  byId("shifts").replaceChildren(...(data.shifts[i]?.moves[k]?.first ?? []).map(shiftTable));
}

function shiftNote(i, k) {
  if (!(i in data.shifts)) return "";
  if (k === null) return "Choose a state to see how the others move.";
  const moves = data.shifts[i].moves[k];
  if (!moves) return "This state is too rare to show how the others move.";
  if (!moves.count) return "No other variable moves clearly with this state.";
  const which = moves.count > moves.first.length ? `The ${moves.first.length} of ${moves.count} that move most` : "What moves";
  const error = counted(Math.ceil(100 * moves.error), "point");
  return `${which} under the model, from all rows (grey) to those in this state, simulated to within ${error}. These are associations, not effects.`;
}

function shiftTable([j, shares]) {
  const rows = shares.map((share, k) => {
    const usual = data.shifts[j].usual[k];
    const bars = barCell(share);
    bars.prepend(make("progress", { className: "usual", value: usual, ariaHidden: true }));
    const label = make("th", { scope: "row", className: "name" }, nodes[j].states[k]);
    return make("tr", {}, label, bars, numberCell(`${percent(usual)} \u2192 ${percent(share)}`));
  });
  return make("table", {}, make("caption", { className: "name" }, nodes[j].name), make("tbody", {}, ...rows));
}
