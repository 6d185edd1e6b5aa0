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

  const texts = (one) => [...one.childNodes].filter((node) => node.nodeType === Node.TEXT_NODE);
  function boxesOf(node, from = 0, to = node.length) {
    const range = new Range();
    range.setStart(node, from);
    range.setEnd(node, to);
    return [...range.getClientRects()].filter((box) => box.width > 1);
  }

  // Text is cut off if a box around it hides some of it, and cannot be scrolled that way.
  function isCutOff(one, style) {
    if (one.matches("select")) {
      canvas.font = `${style.fontSize} ${style.fontFamily}`;
      return canvas.measureText(one.selectedOptions[0]?.text ?? "").width > one.clientWidth - 24;
    }
    if (one.matches("textarea, input")) return one.scrollWidth > one.clientWidth + 1 || one.scrollHeight > one.clientHeight + 2;
    const boxes = texts(one).flatMap((node) => boxesOf(node));
    for (const [axis, low, high] of [["overflowX", "left", "right"], ["overflowY", "top", "bottom"]])
      for (let around = one; around && around !== lab.parentElement; around = around.parentElement) {
        const [kind, edge] = [getComputedStyle(around)[axis], around.getBoundingClientRect()];
        if (kind === "auto" || kind === "scroll" || around.matches(":popover-open")) break;
        if (kind !== "visible" && boxes.some((box) => box[low] < edge[low] - 2 || box[high] > edge[high] + 2)) return true;
      }
    return false;
  }

  const breaksInAWord = (one) =>
    texts(one).some((node) =>
      [...node.data.matchAll(/[\p{L}\d_.]+/gu)].some(({ 0: word, index }) => {
        const lines = new Set(boxesOf(node, index, index + word.length).map((box) => Math.round(box.bottom / 8)));
        return lines.size > 1;
      }),
    );

  for (const one of lab.querySelectorAll(":not(option, title, style, :disabled, .leaflet-control *, .sl-select select)")) {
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
    if (isCutOff(one, style)) found.add(`cut off: ${words}`);
    if (one.matches("th, td") && breaksInAWord(one)) found.add(`broken in a word: ${words}`);
  }

  const panels = ".widget-tab-contents, .sl-view, .sl-card-body, .sl-map-foot, .sl-trouble";
  for (const one of [lab, ...lab.querySelectorAll(panels)])
    if (one.scrollWidth > one.clientWidth + 1)
      found.add(`${one.scrollWidth - one.clientWidth} pixels too wide: ${one.innerText.slice(0, 40)}`);
  for (const one of lab.querySelectorAll(".sl-map-foot"))
    if (one.scrollHeight > one.clientHeight + 1) found.add(`legend too long: ${one.innerText.slice(0, 40)}`);
  return [...found];
}
