// Shared by the widgets' scripts. Text always goes in as text, never as markup.

/** An element with attributes and children. A false or missing attribute is left out. */
function make(tag, attributes = {}, ...children) {
  const isDrawing = ["svg", "g", "path", "line", "text", "circle"].includes(tag);
  const element = isDrawing
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...children.flat().filter((child) => child != null && child !== false));
  return element;
}

/** Whether a click or a key adds to the selection. */
const extending = (event) => event.shiftKey || event.ctrlKey || event.metaKey;

/** Call `start` with the enclosing element once `el` is inside it. Returns the clean-up. */
function whenInside(el, selector, start) {
  let stop, timer;
  const look = () => {
    const found = el.closest(selector);
    if (found) stop = start(found);
    else timer = setTimeout(look, 30);
  };
  look();
  return () => {
    clearTimeout(timer);
    stop?.();
  };
}
