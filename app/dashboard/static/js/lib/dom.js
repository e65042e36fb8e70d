// Every node is built here. Children become text nodes, so users' text is never parsed as markup.

const SVG = "http://www.w3.org/2000/svg";
let lastId = 0;

/** An element from "tag.class.class", optional attributes (`on...` are listeners) and children. */
export function h(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.classList.add(...classes);
  return build(element, content);
}

export function svg(tag, ...content) {
  return build(document.createElementNS(SVG, tag), content);
}

/** Replace the children. */
export function fill(element, ...children) {
  element.replaceChildren(...present(children));
}

/** Like `fill`, but a child that looks the same stays, and so keeps its focus and selection. */
export function refresh(element, ...children) {
  const fresh = [...h("div", children).childNodes];
  const old = [...element.childNodes];
  old.slice(fresh.length).forEach((node) => node.remove());
  fresh.forEach((node, at) => {
    if (!old[at]) element.append(node);
    else if (!old[at].isEqualNode(node)) old[at].replaceWith(node);
  });
}

export function uniqueId() {
  return `element-${++lastId}`;
}

function build(element, content) {
  const attributes = content[0]?.constructor === Object ? content.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (isPresent(value)) element.setAttribute(name, value === true ? "" : value);
  }
  fill(element, content);
  return element;
}

const isPresent = (value) => value != null && value !== false;
const present = (children) => children.flat(Infinity).filter(isPresent);
