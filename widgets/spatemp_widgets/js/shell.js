// What acts on a whole Lab: its panes, its keys, and the buttons inside its pieces of HTML.
const NARROWEST = { left: 220, right: 300 };
const NARROWEST_MAP = 240;

/** Drag a splitter, move it with the arrow keys, or fold its pane. */
function managePanes(model, lab, listen) {
  const pane = (side) => lab.querySelector(side === "left" ? ".sl-side" : ".sl-results");

  function apply() {
    const panes = model.get("panes");
    for (const side in NARROWEST) {
      lab.style.setProperty(`--sl-${side}`, panes[side] ? `${panes[side]}px` : "");
      lab.toggleAttribute(`data-${side}-folded`, Boolean(panes[`${side} folded`]));
    }
  }

  function resize(side, width) {
    const room = pane(side).offsetWidth + lab.querySelector(".sl-maps").offsetWidth - NARROWEST_MAP;
    const kept = Math.round(Math.max(NARROWEST[side], Math.min(width, room)));
    lab.style.setProperty(`--sl-${side}`, `${kept}px`);
    return kept;
  }

  const keep = (changes) => model.send({ panes: changes });
  const sideOf = (event) => event.target.closest(".sl-splitter")?.dataset.side;
  const outwards = (side) => (side === "left" ? 1 : -1);
  listen("pointerdown", (event) => {
    const [side, grip] = [sideOf(event), event.target];
    if (!side || grip.closest("button") || !pane(side).offsetWidth) return;
    const from = pane(side).offsetWidth - outwards(side) * event.clientX;
    const drag = (move) => resize(side, from + outwards(side) * move.clientX);
    grip.setPointerCapture(event.pointerId);
    grip.onpointermove = drag;
    grip.onpointerup = (up) => {
      grip.onpointermove = grip.onpointerup = null;
      keep({ [side]: drag(up) });
    };
    event.preventDefault();
  });
  listen("keydown", (event) => {
    const [side, step] = [sideOf(event), { ArrowLeft: -24, ArrowRight: 24 }[event.key]];
    if (!side || !step || !pane(side).offsetWidth) return;
    keep({ [side]: resize(side, pane(side).offsetWidth + outwards(side) * step) });
    event.preventDefault();
  });
  listen("click", (event) => {
    const side = event.target.closest("button") && sideOf(event);
    if (side) keep({ [`${side} folded`]: !lab.hasAttribute(`data-${side}-folded`) });
  });
  model.on("change:panes", apply);
  apply();
}

/** Lift a plot above the page, or put it back. Escape and a click beside it put it back too. */
function toggleEnlarged(plot) {
  if (plot.popover) return plot.hidePopover();
  plot.popover = "auto";
  plot.ontoggle = (event) => event.newState === "closed" && (plot.popover = null);
  plot.showPopover();
}

/** A press may redraw or hide what has the focus, or open a dialog. The focus must stay usable. */
function keepFocus(lab) {
  const dialog = () => [...lab.querySelectorAll(".sl-dialog :is(input, textarea)")].find((one) => one.checkVisibility());
  const [had, hadDialog, around] = [document.activeElement, dialog(), []];
  for (let one = had; lab.contains(one); one = one.parentElement) around.push(one);
  let tries = 60;
  clearInterval(lab.focusWatch);
  lab.focusWatch = setInterval(() => {
    const isLost = !had.checkVisibility() && [had, document.body].includes(document.activeElement);
    const same = [...lab.querySelectorAll("[data-action]")].find((one) => one.dataset.action === had.dataset.action);
    const next = (!hadDialog && dialog()) || (isLost && (same ?? around.find((one) => one.checkVisibility())));
    if (next && !next.matches("button, input, textarea")) next.tabIndex = -1;
    if (next) next.focus({ preventScroll: true });
    if (next || !tries--) clearInterval(lab.focusWatch);
  }, 50);
}

function start(model, lab, el) {
  const stopped = new AbortController();
  const listen = (type, listener) => lab.addEventListener(type, listener, { signal: stopped.signal, capture: true });
  const announce = (name, detail) => lab.dispatchEvent(new CustomEvent(name, { bubbles: true, detail }));

  listen("click", (event) => {
    // The second half of a double click would hit whatever has moved under the pointer.
    if (event.detail > 1 && event.target.closest("[data-action], .widget-button:not(.sl-repeats)")) {
      return event.stopPropagation();
    }
    keepFocus(lab);
    const target = event.target.closest("[data-action], [data-region], [data-open], [data-lessons], [data-enlarge]");
    if (!target) return;
    const { action, region, open } = target.dataset;
    if (action) model.send({ action: JSON.parse(action), extending: extending(event) });
    else if (region) model.send({ region, extending: extending(event) });
    else if (open) announce("spatemp:open", { path: open });
    else if ("lessons" in target.dataset) announce("spatemp:lessons");
    else toggleEnlarged(target.closest(".sl-plot"));
  });

  // JupyterLab reads Shift with a press of the mouse as selecting cells.
  const shield = (event) => {
    const selects = ".sl-region, [data-region], [data-action], .sl-chart svg";
    if (event.shiftKey && lab.contains(event.target) && event.target.closest(selects)) {
      event.stopPropagation();
      event.preventDefault();
    }
  };
  document.addEventListener("mousedown", shield, { signal: stopped.signal, capture: true });

  listen("keydown", (event) => {
    const isTyping = event.target.matches("textarea, input:is([type=text], [type=search])");
    const key = event.key.toLowerCase();
    const isCommand = (event.ctrlKey || event.metaKey) && !event.altKey;
    if (key === "enter") keepFocus(lab);
    if (key === "escape" && !lab.querySelector(":popover-open")) model.send({ action: ["escape"] });
    if (key === "enter" && (isCommand || event.target.matches(".sl-line textarea"))) {
      if (isTyping) event.target.blur(), event.target.focus(); // hands in what was typed
      if (isCommand) setTimeout(() => model.send({ action: ["fit"] }));
    } else if (isCommand && !isTyping && (key === "z" || key === "y")) {
      model.send({ action: [key === "y" || event.shiftKey ? "redo" : "undo"] });
    } else return;
    event.preventDefault();
    event.stopPropagation();
  });

  const marks = make("style");
  el.append(marks);
  const scope = `sl-${Math.random().toString(36).slice(2)}`; // two Labs in a notebook keep apart
  lab.dataset.scope = scope;
  const mark = () => {
    const rows = model.get("marks").map((mark) => `[${mark}]`).join();
    const rule = `[data-scope=${scope}].sl-lab .sl-table tbody tr:is(${rows}){background:var(--sl-marked)}`;
    marks.textContent = rows && rule;
  };
  const busy = () => lab.setAttribute("aria-busy", model.get("working"));
  model.on("change:marks", mark);
  model.on("change:working", busy);
  mark();
  busy();

  lab.spellcheck = false; // its boxes inherit that: they hold formulas and names, not prose
  managePanes(model, lab, listen);
  const unshield = shieldKeys(lab);
  return () => {
    stopped.abort();
    clearInterval(lab.focusWatch);
    unshield();
  };
}

export default { render: ({ model, el }) => whenInside(el, ".sl-lab", (lab) => start(model, lab, el)) };
