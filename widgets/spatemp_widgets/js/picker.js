// A list whose entries come from the user's data: they wrap, and they can be searched.
const MOST_LISTED = 300;
const SEARCH_FROM = 8; // entries

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** The labels that hold every word typed, those that begin with the text first. */
function found(labels, text) {
  const words = folded(text).split(/\s+/).filter(Boolean);
  const hits = labels.filter((label) => words.every((word) => folded(label).includes(word)));
  const rank = (label) => (folded(label).startsWith(words.join(" ")) ? 0 : 1);
  return hits.sort((a, b) => rank(a) - rank(b));
}

function render({ model, el }) {
  const mode = model.get("mode");
  const [labels, chosen] = [() => model.get("labels"), () => model.get("chosen")];
  const heading = make("div", { class: "sl-label" });
  const shown = make("span");
  const select = make("select", { onchange: () => choose([select.value]) });
  const search = make("input", { type: "search", oninput: drawList, autocomplete: "off" });
  const list = make("div", { class: "sl-list", role: "group" });
  const lens = make("button", { class: "sl-lens", title: "Search this list", onclick: toggleSearch });
  lens.append(make("i", { class: "fa fa-search" }));
  const all = make("button", { class: "sl-link", onclick: tickFound });
  const tally = make("span", { class: "sl-help" });
  let searching = false;

  function choose(value) {
    model.set("chosen", value);
    model.save_changes();
  }

  function take(label, event) {
    if (mode === "one") choose([label]);
    else model.send({ label, extending: extending(event) });
    search.value = "";
    if (mode === "one") toggleSearch();
    else drawList(), search.focus();
  }

  function toggleSearch() {
    searching = !searching;
    search.value = "";
    drawList();
    (searching ? search : select).focus();
  }

  const tick = (label, on) => choose([...chosen().filter((x) => x !== label), ...(on ? [label] : [])]);

  function tickFound() {
    const [hits, ticked] = [found(labels(), search.value), new Set(chosen())];
    const missing = hits.filter((label) => !ticked.has(label));
    const hit = new Set(hits);
    choose(missing.length ? [...ticked, ...missing] : chosen().filter((label) => !hit.has(label)));
  }

  function row(label) {
    const title = model.get("hints")[label];
    if (mode !== "many") return make("button", { title, onclick: (e) => take(label, e) }, label);
    const box = make("input", { type: "checkbox", onchange: () => tick(label, box.checked) });
    box.value = label;
    return make("label", { title }, box, make("span", {}, label));
  }

  function drawList() {
    const isListed = { one: searching, find: search.value.trim() !== "" }[mode] ?? true;
    const hits = isListed ? found(labels(), search.value) : [];
    const more = hits.length - MOST_LISTED;
    const note = more > 0 ? `${more} more: search to find them.` : hits.length ? "" : "Nothing found.";
    const hadFocus = list.contains(document.activeElement) && document.activeElement.value;
    list.replaceChildren(...hits.slice(0, MOST_LISTED).map(row));
    if (note && isListed) list.append(make("p", { class: "sl-help" }, note));
    if (hadFocus) [...list.querySelectorAll("input")].find((box) => box.value === hadFocus)?.focus();
    list.hidden = !isListed;
    search.hidden = mode === "one" ? !searching : mode === "many" && labels().length < SEARCH_FROM;
    drawChosen();
  }

  function drawChosen() {
    const ticked = new Set(chosen());
    shown.textContent = select.title = chosen()[0] ?? "Choose…";
    select.value = chosen()[0] ?? "";
    if (mode !== "many") return;
    for (const box of list.querySelectorAll("input")) box.checked = ticked.has(box.value);
    const hits = found(labels(), search.value);
    const verb = hits.every((label) => ticked.has(label)) ? "Untick" : "Tick";
    all.textContent = `${verb} ${search.value.trim() ? `these ${hits.length}` : "all"}`;
    tally.textContent = `${ticked.size} of ${labels().length} ticked`;
  }

  function draw() {
    const description = model.get("description");
    heading.textContent = description;
    for (const control of [select, list]) control.setAttribute("aria-label", description);
    if (mode === "one") list.setAttribute("aria-label", `Found in ${description}`);
    if (mode === "find") list.setAttribute("aria-label", "Found");
    search.setAttribute("aria-label", mode === "find" ? description : `Search ${description}`);
    search.placeholder = mode === "find" ? description : "Search";
    if (mode === "one") select.replaceChildren(...labels().map((label) => new Option(label, label)));
    lens.hidden = labels().length < SEARCH_FROM;
    const longest = labels().reduce((most, label) => Math.max(most, label.length), 0);
    list.classList.toggle("sl-short", mode === "many" && longest <= 20);
    list.style.setProperty("--sl-entry", `${30 + 7 * longest}px`);
    drawList();
  }

  el.addEventListener("keydown", (event) => {
    const stops = [search, ...list.querySelectorAll("button, input")].filter((one) => !one.hidden);
    const [place, step] = [stops.indexOf(event.target), { ArrowDown: 1, ArrowUp: -1 }[event.key]];
    if (place < 0) return;
    if (step) stops[place + step]?.focus();
    else if (event.key === "Enter" && event.target === search) {
      const [first] = found(labels(), search.value);
      if (first === undefined || !search.value.trim()) return;
      if (mode === "many") tick(first, !chosen().includes(first));
      else take(first, event);
    } else if (event.key === "Escape" && (searching || search.value)) {
      search.value = "";
      if (searching) toggleSearch();
      else drawList(), search.focus();
    } else return;
    event.preventDefault();
  });

  // Safari gives a clicked button no focus, and what was found shows only while the list has it.
  if (mode === "find") list.addEventListener("mousedown", (event) => event.preventDefault());

  const layouts = {
    one: [heading, make("div", { class: "sl-row" }, make("div", { class: "sl-select" }, shown, select), lens)],
    many: [heading],
    menu: [heading],
    find: [],
  };
  el.classList.add("sl-picker", `sl-picker-${mode}`);
  el.append(...layouts[mode], search, list);
  if (mode === "many") el.append(make("div", { class: "sl-row sl-tally" }, tally, all));
  for (const name of ["labels", "description"]) model.on(`change:${name}`, draw);
  model.on("change:chosen", drawChosen);
  draw();
}

export default { render };
