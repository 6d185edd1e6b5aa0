// The sheet with the manual. Its HTML is made from the package's own pages.
function render({ model, el }) {
  const send = (message) => () => model.send(message);
  const back = make("button", { class: "sl-small", onclick: send({ back: true }) }, "Back");
  const search = make("input", {
    type: "search",
    placeholder: "Search the manual",
    "aria-label": "Search the manual",
    onkeydown: ({ key }) => key === "Enter" && search.value.trim() && model.send({ search: search.value }),
  });
  const page = make("article", {
    tabindex: 0,
    onclick: (event) => {
      const address = event.target.closest("[data-page]")?.dataset.page;
      if (!address) return;
      event.preventDefault();
      model.send({ page: address });
    },
  });
  const contents = make("button", { class: "sl-small", onclick: send({ page: "" }) }, "Contents");
  const close = make("button", { class: "sl-small", onclick: send({ close: true }) }, "Close the manual");
  const sheet = make("aside", { class: "sl-manual", "aria-label": "The manual" }, make("header", {}, back, contents, search, close), page);
  el.append(sheet);

  async function draw() {
    const { html = "", anchor, steps } = model.get("view");
    sheet.hidden = !html;
    page.innerHTML = html;
    back.disabled = steps < 2;
    if (!html) return;
    page.focus({ preventScroll: true });
    await Promise.allSettled([...page.querySelectorAll("img")].map((picture) => picture.decode()));
    const heading = [...page.querySelectorAll("[data-anchor]")].find((one) => one.dataset.anchor === anchor);
    page.scrollTop = heading?.offsetTop ?? 0;
  }
  model.on("change:view", draw);
  draw();
}

export default { render };
