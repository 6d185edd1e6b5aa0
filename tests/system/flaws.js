// What is wrong with the look of a Lab: text that is faint, cut off or out of its panel.
(lab) => {
  const found = new Set();
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", { willReadFrequently: true });
  const known = new Map();

  // The brightness of colours painted over one another, as WCAG 2 defines it.
  function luminance(colours) {
    if (known.has(`${colours}`)) return known.get(`${colours}`);
    for (canvas.fillStyle of ["#fff", ...colours]) canvas.fillRect(0, 0, 1, 1);
    const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map((byte) =>
      byte <= 10 ? byte / 3294.6 : ((byte / 255 + 0.055) / 1.055) ** 2.4,
    );
    known.set(`${colours}`, 0.2126 * r + 0.7152 * g + 0.0722 * b);
    return luminance(colours);
  }

  const grounds = (one) =>
    one ? [...grounds(one.parentElement), getComputedStyle(one).backgroundColor] : [];
  const hasText = (one) =>
    one.matches("select, textarea, input[type=text]") ||
    [...one.childNodes].some((node) => node.nodeType === Node.TEXT_NODE && node.data.trim());

  for (const one of lab.querySelectorAll(":not(option, title, :disabled, .leaflet-control *)")) {
    if (!hasText(one) || !one.checkVisibility({ visibilityProperty: true })) continue;
    const words = String(one.value || one.textContent).trim().slice(0, 40);
    const [style, ground] = [getComputedStyle(one), grounds(one)];
    const ink = one instanceof SVGElement ? style.fill : style.color;
    const pair = [luminance(ground), luminance([...ground, ink])].map((value) => value + 0.05);
    const contrast = Math.max(...pair) / Math.min(...pair);
    if (contrast < 4.5) found.add(`contrast of ${contrast.toFixed(1)}: ${words}`);

    const [box, plot] = [one.getBoundingClientRect(), one.closest("svg")?.getBoundingClientRect()];
    const outside = (side, sign) => sign * (box[side] - plot[side]) > 3;
    if (plot && (outside("left", -1) || outside("right", 1) || outside("top", -1) || outside("bottom", 1)))
      found.add(`beyond its plot: ${words}`);
    if (one.matches("button, .widget-label, .lm-TabBar-tabLabel") && one.scrollWidth > one.clientWidth)
      found.add(`cut off: ${words}`);
  }

  const panels = ".widget-tab-contents, .sl-view, .sl-view .widget-html-content, .sl-legend";
  for (const one of [lab, ...lab.querySelectorAll(panels)])
    if (one.scrollWidth > one.clientWidth + 1)
      found.add(`${one.scrollWidth - one.clientWidth} pixels too wide: ${one.innerText.slice(0, 40)}`);
  for (const one of lab.querySelectorAll(".sl-legend"))
    if (one.scrollHeight > one.clientHeight + 1) found.add(`legend too long: ${one.innerText.slice(0, 40)}`);
  return [...found];
}
