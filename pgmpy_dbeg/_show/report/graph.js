// The picture of the graph: drawing it, zooming, and moving about in it.

const READABLE = 1.25; // pixels per point of the layout
const LEAST_READABLE = 1.05;
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

function shape(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

class Graph {
  // onChoose gets the number of the node that the reader picks, or null.
  constructor(svg, data, onChoose) {
    Object.assign(this, { svg, data, onChoose, viewport: svg.parentElement });
    svg.setAttribute("viewBox", `0 0 ${data.extent.join(" ")}`);
    svg.setAttribute("font-size", data.font);
    svg.closest(".picture").classList.toggle("wide", data.extent[0] > Math.max(760, 1.2 * data.extent[1]));
    this.viewport.style.setProperty("--tallest", `${Math.max(1.5 * READABLE * data.extent[1] + 16, 280)}px`);
    for (const y of data.dividers) shape(svg, "path", { class: "divider", d: `M0 ${y}H${data.extent[0]}` });
    // The least trusted edges are drawn first, and so lie beneath. The signs lie above all.
    const [lines, signs] = [0, 1].map(() => shape(svg, "g", { "aria-hidden": true }));
    this.edges = [...data.edges].reverse().map((edge) => [edge, this.drawEdge(lines, edge), this.drawSign(signs, edge)]);
    this.nodes = data.nodes.map((node, i) => this.drawNode(node, i));
    this.tabStop = this.nodes[data.target ?? data.edges[0]?.to ?? 0];
    this.tabStop.tabIndex = 0;
    this.listenForDrags();
    this.open();
    addEventListener("resize", () => this.isFitted && this.open());
  }

  // The whole graph if it can be read, and else the part around the target or the first edge.
  open() {
    this.fit();
    if (this.scale < LEAST_READABLE) this.reveal(this.nodes.indexOf(this.tabStop));
  }

  drawEdge(parent, edge) {
    const group = shape(parent, "g", {
      class: `edge ${edge.directed ? "" : "undirected"} ${verdictClass(edge)}`,
      opacity: Math.min(0.35 + edge.adjacent, 1),
    });
    const [from, to] = [edge.from, edge.to].map((i) => this.data.nodes[i].name.join(""));
    shape(group, "title", {}, `${from} ${arrowOf(edge)} ${to}: ${edge.verdict}, probability ${edge.adjacent.toFixed(2)}`);
    const route = [...edge.route];
    const path = shape(group, "path");
    if (edge.directed) {
      const [x, y] = route.at(-1);
      const [x0, y0] = route.findLast((point) => Math.hypot(point[0] - x, point[1] - y) > 1) ?? route[0];
      const angle = Math.atan2(y - y0, x - x0);
      const transform = `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`;
      shape(group, "polygon", { points: "-1,0 -8,3.2 -8,-3.2", transform });
      // The line stops inside the head, or it would blunt the tip.
      route[route.length - 1] = [x - 7 * Math.cos(angle), y - 7 * Math.sin(angle)];
    }
    path.setAttribute("d", `M${route[0]}C${route.slice(1).join(" ")}`);
    return group;
  }

  // Its disc hides the line, which would make a plus of a minus.
  drawSign(parent, edge) {
    if (!edge.sign) return null;
    const group = shape(parent, "g", { class: signClass(edge), transform: `translate(${edge.badge})` });
    shape(group, "circle", { r: 4.6 });
    shape(group, "path", { d: edge.sign === "+" ? "M-3 0H3M0 -3V3" : "M-3 0H3" });
    return group;
  }

  drawNode({ name, lines, centre, size: [width, height] }, i) {
    const group = shape(this.svg, "g", {
      class: i === this.data.target ? "node target" : "node",
      transform: `translate(${centre})`,
      role: "button",
      tabindex: -1,
      "aria-label": name.join(""),
    });
    shape(group, "title", {}, name.join(""));
    shape(group, "rect", { x: -width / 2, y: -height / 2, width, height, rx: 3 });
    lines.forEach((line, row) => {
      shape(group, "text", { y: 1.2 * this.data.font * (row - (lines.length - 1) / 2) }, line);
    });
    group.addEventListener("click", () => this.onChoose(i));
    group.addEventListener("keydown", (event) => this.press(event, i));
    return group;
  }

  // Draw the edges that reach the threshold, and bring out the chosen node with its neighbours.
  // It returns the number of those edges.
  show(threshold, chosen) {
    const near = new Set([chosen]);
    for (const [edge, ...parts] of this.edges) {
      const isShown = edge.adjacent >= threshold;
      const isNear = isShown && (edge.from === chosen || edge.to === chosen);
      if (isNear) near.add(edge.from).add(edge.to);
      for (const part of parts) {
        part?.classList.toggle("absent", !isShown);
        part?.classList.toggle("far", chosen !== null && !isNear);
      }
    }
    this.nodes.forEach((group, i) => {
      group.classList.toggle("far", chosen !== null && !near.has(i));
      group.setAttribute("aria-pressed", i === chosen);
    });
    return this.edges.filter(([edge]) => edge.adjacent >= threshold).length;
  }

  press(event, i) {
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (event.key === "Enter" || event.key === " ") {
      this.onChoose(i);
    } else if (event.key in DIRECTIONS) {
      const next = this.nearest(i, DIRECTIONS[event.key]);
      this.reveal(next);
      this.nodes[next].focus();
    } else {
      return;
    }
    event.preventDefault();
  }

  // The closest node in a direction, where a step aside counts for more than a step ahead.
  nearest(i, [dx, dy]) {
    const [x0, y0] = this.data.nodes[i].centre;
    let [best, least] = [i, Infinity];
    this.data.nodes.forEach(({ centre: [x, y] }, j) => {
      const ahead = (x - x0) * dx + (y - y0) * dy;
      const cost = ahead + 3 * Math.abs((x - x0) * dy + (y - y0) * dx);
      if (ahead > 1 && cost < least) [best, least] = [j, cost];
    });
    return best;
  }

  // Bring a node into view at a size that can be read. It becomes the graph's one tab stop.
  reveal(i) {
    this.tabStop.tabIndex = -1;
    this.tabStop = this.nodes[i];
    this.tabStop.tabIndex = 0;
    const isTiny = this.scale < LEAST_READABLE;
    if (isTiny) this.resize(READABLE);
    const [box, view] = [this.nodes[i], this.viewport].map((part) => part.getBoundingClientRect());
    const isInside =
      box.left >= view.left && box.right <= view.right && box.top >= view.top && box.bottom <= view.bottom;
    if (isTiny || !isInside) this.centreOn(this.data.nodes[i].centre);
  }

  get fittingScale() {
    const [width, height] = this.data.extent;
    const room = (pixels) => Math.max(pixels - 8, 1); // A hidden frame has no size.
    const { offsetWidth, offsetHeight } = this.viewport;
    return Math.min(room(offsetWidth) / width, room(offsetHeight) / height, 1.5 * READABLE);
  }

  fit() {
    this.resize(this.fittingScale);
    this.isFitted = true;
  }

  zoom(factor) {
    const middle = this.middle();
    this.resize(Math.min(Math.max(this.scale * factor, this.fittingScale), 4 * READABLE));
    this.centreOn(middle);
  }

  resize(scale) {
    Object.assign(this, { scale, isFitted: false });
    this.svg.setAttribute("width", this.data.extent[0] * scale);
    this.svg.setAttribute("height", this.data.extent[1] * scale);
  }

  // The point of the layout that is in the middle of the view.
  middle() {
    const [whole, view] = [this.svg, this.viewport].map((part) => part.getBoundingClientRect());
    const offsets = [view.x + view.width / 2 - whole.x, view.y + view.height / 2 - whole.y];
    return offsets.map((offset) => offset / this.scale);
  }

  centreOn([x, y]) {
    const [x0, y0] = this.middle();
    this.viewport.scrollBy((x - x0) * this.scale, (y - y0) * this.scale);
  }

  // A finger scrolls the view by itself. A mouse drags it, and a click on no node clears the choice.
  listenForDrags() {
    let travelled = 0;
    this.viewport.addEventListener("pointerdown", () => (travelled = 0));
    this.viewport.addEventListener("pointermove", (event) => {
      if (event.pointerType !== "mouse" || event.buttons !== 1) return;
      travelled += Math.hypot(event.movementX, event.movementY);
      this.viewport.scrollBy(-event.movementX, -event.movementY);
    });
    const click = (event) => {
      if (travelled > 5) event.stopPropagation();
      else if (!event.target.closest(".node")) this.onChoose(null);
    };
    this.viewport.addEventListener("click", click, { capture: true });
  }
}
