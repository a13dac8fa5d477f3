// Views build a fresh tree at each refresh, and `patch` makes the page match it. Strings only ever become
// text nodes or attribute values; nothing here parses HTML.

const present = child => child !== null && child !== undefined && child !== false;

// h("td.number", {title: "x"}, child, [children]); the attributes may be left out.
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes))
    if (present(value)) element.setAttribute(name, value);
  element.classList.add(...classes.filter(Boolean));
  element.append(...children.flat(Infinity).filter(present));
  return element;
}

function patchNode(old, fresh) {
  if (old.nodeName !== fresh.nodeName) {
    old.replaceWith(fresh);
  } else if (old.nodeType === Node.TEXT_NODE) {
    if (old.data !== fresh.data) old.data = fresh.data;
  } else if (old.nodeName === "CANVAS") {
    old.plot = fresh.plot;
    old.ariaLabel = fresh.ariaLabel;
  } else {
    for (const name of old.getAttributeNames())
      if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const {name, value} of fresh.attributes)
      if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    patchChildren(old, [...fresh.childNodes]);
  }
}

function patchChildren(parent, fresh) {
  const old = [...parent.childNodes];
  fresh.forEach((node, index) => (old[index] ? patchNode(old[index], node) : parent.append(node)));
  old.slice(fresh.length).forEach(node => node.remove());
}

// Keeps the nodes that are there, and with them the focus, the selection, typed text and the charts.
export function patch(parent, ...children) {
  patchChildren(parent, [...h("div", children).childNodes]);
}
