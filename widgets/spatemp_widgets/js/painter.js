// Colours and outlines the regions that Leaflet has drawn, and reports the pointer on them.
const placeOf = (path) => (path.place ??= Number(path.getAttribute("class").match(/sl-r(\d+)/)[1]));

function start(model, map) {
  const regions = () => map.querySelectorAll("path.sl-region");
  let outlines = new Map();
  const shapes = new MutationObserver(() => {
    for (const [path, outline] of outlines) outline.setAttribute("d", path.getAttribute("d"));
  });

  function paint() {
    const [classes, colours] = [model.get("classes"), model.get("colours")];
    for (const path of regions()) {
      const place = placeOf(path);
      const colour = place < classes.byteLength ? colours[classes.getUint8(place)] : "";
      if (path.colour !== colour) path.style.fill = path.colour = colour;
    }
  }

  // An outline is a path of its own, or the neighbours would cover half of it.
  function outline() {
    for (const old of outlines.values()) old.remove();
    shapes.disconnect();
    outlines = new Map();
    const selected = new Set(model.get("selected"));
    for (const path of selected.size ? regions() : []) {
      if (!selected.has(placeOf(path))) continue;
      outlines.set(path, make("path", { class: "sl-selected", d: path.getAttribute("d") }));
      path.parentNode.append(outlines.get(path));
      shapes.observe(path, { attributeFilter: ["d"] });
    }
  }

  const arrivals = new MutationObserver((changes) => {
    const isRegion = (node) => node.matches?.(".sl-region") || node.querySelector?.(".sl-region");
    if (changes.some((change) => [...change.addedNodes].some(isRegion))) paint(), outline();
  });
  arrivals.observe(map, { childList: true, subtree: true });

  // Leaflet notices only the window's changes of size.
  let resizing;
  const sizes = new ResizeObserver(() => {
    clearTimeout(resizing);
    resizing = setTimeout(() => window.dispatchEvent(new Event("resize")), 60);
  });
  sizes.observe(map);

  let pressed, hovering;
  const moved = () => model.send({ moved: true });
  const isDrag = (event) => pressed && Math.hypot(event.clientX - pressed.x, event.clientY - pressed.y) > 4;
  const listeners = {
    pointerdown(event) {
      pressed = { x: event.clientX, y: event.clientY };
      // Leaflet's own focus would scroll a half-hidden map away from under the click.
      event.target.closest(".leaflet-container")?.focus({ preventScroll: true });
      if (event.target.closest(".leaflet-control-zoom")) moved();
    },
    pointermove(event) {
      if (event.buttons && isDrag(event) && !pressed.isSent) moved(), (pressed.isSent = true);
    },
    pointerover(event) {
      clearTimeout(hovering);
      if (!event.target.matches(".sl-region") || event.buttons) return;
      hovering = setTimeout(() => model.send({ hover: placeOf(event.target) }), 25);
    },
    click(event) {
      if (!event.target.matches(".sl-region") || isDrag(event)) return;
      clearTimeout(hovering);
      model.send({ click: placeOf(event.target), extending: extending(event) });
    },
    wheel: moved,
    keydown: (event) => /^(Arrow|[-+=_]$|Enter)/.test(event.key) && moved(),
  };
  for (const type in listeners) map.addEventListener(type, listeners[type], { capture: true, passive: true });
  for (const name of ["classes", "colours"]) model.on(`change:${name}`, paint);
  model.on("change:selected", outline);
  paint();
  outline();

  return () => {
    for (const observer of [shapes, arrivals, sizes]) observer.disconnect();
    for (const type in listeners) map.removeEventListener(type, listeners[type], true);
  };
}

export default { render: ({ model, el }) => whenInside(el, ".sl-map", (map) => start(model, map)) };
