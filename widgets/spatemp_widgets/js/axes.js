// Scales, ticks and numbers for the charts. Dates arrive as years with a fraction.
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

/** A value with four significant digits, as the Lab's tables have it. */
function formatted(value) {
  if (value == null) return "";
  const size = Math.abs(value);
  if (Number.isInteger(value) && size < 1e12) return value.toLocaleString("en-US");
  if (size < 1e-4 || size >= 1e12) return value.toExponential(2);
  const digits = size < 1e4 ? Math.max(3 - Math.floor(Math.log10(size)), 2) : 0;
  return value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
}

/** The least and the greatest of nested lists of numbers, with a margin. */
function extent(lists, margin) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists)
    for (const value of list ?? []) if (value != null) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const isFlat = high - low <= 1e-12 * Math.abs(high);
  const room = isFlat ? Math.abs(high) / 10 || 1 : (high - low) * margin;
  return [low - room, high + room];
}

/** About `wanted` round values between two ends, with their labels. */
function ticks([low, high], wanted, kind) {
  const rough = (high - low) / Math.max(wanted, 2);
  const power = 10 ** Math.floor(Math.log10(rough));
  let step = [1, 2, 5, 10].map((n) => n * power).find((size) => size >= rough * 0.85);
  if (kind === "dates" && rough < 0.75) step = [1, 2, 3, 6, 12].find((n) => n / 12 >= rough) / 12;
  else if (kind) step = Math.max(step, 1);
  const decimals = Math.max(0, -Math.floor(Math.log10(step) + 1e-9));
  const isLong = decimals > 5 || Math.max(-low, high) >= 1e9;
  const label = (value) => {
    const month = Math.round(value * 12);
    if (kind === "dates") return month % 12 ? `${MONTHS[month % 12]} ${Math.floor(month / 12)}` : `${month / 12}`;
    if (isLong && value) return Number(value.toPrecision(10)).toExponential();
    const useGrouping = Math.max(-low, high) >= 1e4;
    return (value || 0).toLocaleString("en-US", { maximumFractionDigits: decimals, useGrouping });
  };
  const found = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) found.push([i * step, label(i * step).replace("-", "−")]);
  return found;
}

/** Draws both axes into `svg`, and gives the functions from values to pixels. */
function drawAxes(svg, xRange, yRange, xKind) {
  const [width, height] = [svg.clientWidth, svg.clientHeight];
  const yTicks = ticks(yRange, height / 32);
  const left = 12 + 7.4 * Math.max(...yTicks.map(([, label]) => label.length), 1);
  const [right, top, bottom] = [width - 10, 8, height - 22];
  const x = (value) => left + ((value - xRange[0]) / (xRange[1] - xRange[0])) * (right - left);
  const y = (value) => bottom - ((value - yRange[0]) / (yRange[1] - yRange[0])) * (bottom - top);
  for (const [value, label] of yTicks) {
    const level = { y1: y(value), y2: y(value) };
    svg.append(make("line", { class: value === 0 ? "sl-zero" : "sl-grid", x1: left, x2: right, ...level }));
    svg.append(make("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, label));
  }
  for (const [value, label] of ticks(xRange, (right - left) / (xKind === "dates" ? 85 : 70), xKind)) {
    const half = 3.7 * label.length;
    const middle = Math.min(Math.max(x(value), half), width - half);
    svg.append(make("line", { class: "sl-zero", x1: x(value), x2: x(value), y1: bottom, y2: bottom + 4 }));
    svg.append(make("text", { x: middle, y: bottom + 17, "text-anchor": "middle" }, label));
  }
  svg.append(make("line", { class: "sl-zero", x1: left, x2: right, y1: bottom, y2: bottom }));
  return { x, y, top, bottom };
}
