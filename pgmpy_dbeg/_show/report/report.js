// One graph with its controls, its chosen variable and its table. Each group has its own.

function explore(root, data) {
  const find = (selector) => root.querySelector(selector);
  const [slider, list] = [find(".threshold"), find(".variable")];
  const graph = new Graph(find(".graph"), data, (i) => choose(i === chosen ? null : i));
  const details = new Details(find(".details"), data, choose);
  let chosen = null;

  function choose(i) {
    chosen = i;
    list.value = i ?? "";
    details.show(i);
    if (i !== null) graph.reveal(i);
    showGraph();
  }

  function showGraph() {
    const count = graph.show(slider.valueAsNumber, chosen);
    find(".shown").value = `${slider.valueAsNumber.toFixed(2)} (${counted(count, "edge")})`;
  }

  const options = data.nodes.map(({ name }, i) => new Option(name.join(""), i));
  const isTarget = (option) => Number(option.value) === data.target;
  list.append(...options.sort((a, b) => isTarget(b) - isTarget(a) || collator.compare(a.text, b.text)));
  list.addEventListener("change", () => choose(list.value === "" ? null : Number(list.value)));
  slider.addEventListener("input", showGraph);
  find(".zoom-in").addEventListener("click", () => graph.zoom(1.5));
  find(".zoom-out").addEventListener("click", () => graph.zoom(1 / 1.5));
  find(".zoom-fit").addEventListener("click", () => graph.fit());
  addEventListener("keydown", ({ key, target }) => {
    if (key !== "Escape") return;
    if (details.aside.contains(target)) graph.tabStop.focus();
    choose(null);
  });
  setUpTable(find, data, (i) => {
    choose(i);
    graph.tabStop.focus();
  });
  showGraph();
}

const samples = JSON.parse(document.getElementById("data").textContent);
document.querySelectorAll(".explorer").forEach((root, i) => explore(root, samples[i]));
