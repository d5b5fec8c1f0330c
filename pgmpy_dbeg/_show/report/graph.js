// The picture of the graph: drawing it, zooming, and moving about in it.
"use strict";

const READABLE = 1.2; // pixels per point of the layout
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const isDirected = (edge) => edge.forward > edge.adjacent / 2;
const verdictClass = (edge) => ("verdict" in edge ? edge.verdict.replaceAll(" ", "-") || "doubtful" : "");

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
    // The least probable edges are drawn first, and so lie beneath.
    this.edges = [...data.edges].reverse().map((edge) => [edge, this.drawEdge(edge)]);
    this.nodes = data.nodes.map((node, i) => this.drawNode(node, i));
    this.tabStop = this.nodes[0];
    this.tabStop.tabIndex = 0;
    this.listenForDrags();
    this.fit();
    addEventListener("resize", () => this.isFitted && this.fit());
  }

  drawEdge(edge) {
    const group = shape(this.svg, "g", {
      class: `edge ${isDirected(edge) ? "" : "undirected"} ${verdictClass(edge)}`,
      opacity: 0.25 + 0.75 * edge.adjacent,
      "aria-hidden": true,
    });
    const [from, to] = [edge.from, edge.to].map((i) => this.data.nodes[i].name);
    const mark = isDirected(edge) ? "\u2192" : "\u2014";
    const stability = "stability" in edge ? `, stability ${edge.stability.toFixed(2)}` : "";
    shape(group, "title", {}, `${from} ${mark} ${to}: ${edge.adjacent.toFixed(2)}${stability}`);
    const route = [...edge.route];
    if (isDirected(edge)) {
      const [x, y] = route.at(-1);
      const [x0, y0] = route.findLast((point) => Math.hypot(point[0] - x, point[1] - y) > 1) ?? route[0];
      const angle = Math.atan2(y - y0, x - x0);
      const transform = `translate(${x} ${y}) rotate(${(angle * 180) / Math.PI})`;
      shape(group, "polygon", { points: "0,0 -7,3.2 -7,-3.2", transform });
      // The line stops inside the head, or it would blunt the tip.
      route[route.length - 1] = [x - 5 * Math.cos(angle), y - 5 * Math.sin(angle)];
    }
    const d = `M${route[0]}C${route.slice(1).join(" ")}`;
    const path = shape(group, "path", { d, "stroke-width": 0.5 + 1.5 * edge.adjacent ** 2 });
    const tag = edge.sign + (edge.verdict === "this sample only" ? "\u00d7" : "");
    if (tag) {
      const { x, y } = path.getPointAtLength(0.45 * path.getTotalLength());
      shape(group, "text", { x, y }, tag);
    }
    return group;
  }

  drawNode({ name, lines, centre, size: [width, height] }, i) {
    const group = shape(this.svg, "g", {
      class: "node",
      transform: `translate(${centre})`,
      role: "button",
      tabindex: -1,
      "aria-label": name,
    });
    shape(group, "title", {}, name);
    shape(group, "rect", { x: -width / 2, y: -height / 2, width, height, rx: 3 });
    lines.forEach((line, row) => {
      shape(group, "text", { y: 1.2 * this.data.font * (row - (lines.length - 1) / 2) }, line);
    });
    group.addEventListener("click", () => this.onChoose(i));
    group.addEventListener("keydown", (event) => this.press(event, i));
    return group;
  }

  // Draw the edges that reach the threshold, and bring out the chosen node with its neighbours.
  show(threshold, chosen) {
    const near = new Set([chosen]);
    for (const [edge, group] of this.edges) {
      const isShown = edge.adjacent >= threshold;
      const isNear = isShown && (edge.from === chosen || edge.to === chosen);
      if (isNear) near.add(edge.from).add(edge.to);
      group.classList.toggle("absent", !isShown);
      group.classList.toggle("far", chosen !== null && !isNear);
    }
    this.nodes.forEach((group, i) => {
      group.classList.toggle("far", chosen !== null && !near.has(i));
      group.setAttribute("aria-pressed", i === chosen);
    });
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
    const isTiny = this.scale < 0.75 * READABLE;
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
    this.svg.addEventListener("pointermove", (event) => {
      if (event.pointerType !== "mouse" || event.buttons !== 1) return;
      travelled += Math.hypot(event.movementX, event.movementY);
      this.viewport.scrollBy(-event.movementX, -event.movementY);
    });
    const click = (event) => {
      if (travelled > 5) event.stopPropagation();
      else if (!event.target.closest(".node")) this.onChoose(null);
    };
    this.svg.addEventListener("click", click, { capture: true });
  }
}
