// Tells the kernel which region's row or point was clicked, and whether Shift was held.
function render({ model, el }) {
  const inThisLab = (event) => el.closest(".sl-lab")?.contains(event.target);
  const press = (event) => {
    // Leaflet's own focus would scroll a half-hidden map away from under the click.
    if (inThisLab(event)) event.target.closest(".leaflet-container")?.focus({ preventScroll: true });
    if (inThisLab(event) && event.target.closest(".sl-region, [data-region]")) {
      model.send({ extending: event.shiftKey || event.ctrlKey || event.metaKey });
    }
  };
  const click = (event) => {
    const region = inThisLab(event) && event.target.closest("[data-region]")?.dataset.region;
    if (region) model.send({ region });
  };
  // JupyterLab reads Shift with a press of the mouse as selecting cells.
  const shield = (event) => {
    if (event.shiftKey && inThisLab(event) && event.target.closest(".sl-region, [data-region]")) {
      event.stopPropagation();
      event.preventDefault();
    }
  };
  const listeners = { pointerdown: press, mousedown: shield, click };
  for (const type in listeners) document.addEventListener(type, listeners[type], true);
  return () => {
    for (const type in listeners) document.removeEventListener(type, listeners[type], true);
  };
}

export default { render };
