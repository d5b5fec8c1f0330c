// Small parts of the page.
// Names and labels reach it only as text nodes and attribute values, never as markup.
"use strict";

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

const collator = new Intl.Collator(undefined, { numeric: true });
const counted = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const numberCell = (...content) => make("td", { className: "number" }, ...content);

// A name comes as its words, and breaks only between them.
const label = (words) => make("bdi", {}, ...words.flatMap((word) => [word, make("wbr", {})]));
const link = (words, properties) => make("button", { className: "link", ...properties }, label(words));

const arrowOf = (edge) => (edge.directed ? "\u2192" : "\u2014");
const verdictClass = (edge) => edge.verdict.replaceAll(" ", "-");
const verdictOf = (edge) => make("span", { className: `verdict ${verdictClass(edge)}` }, edge.verdict);
const signClass = (edge) => `sign ${edge.sign === "+" ? "plus" : "minus"}`;
const signOf = (edge) => edge.sign && make("span", { className: signClass(edge) }, edge.sign);
