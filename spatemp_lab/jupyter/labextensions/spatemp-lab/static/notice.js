// What a tab shows while it has no Lab.
import { LabIcon, Widget } from "./jupyterlab.js";

export const ICON_URL = new URL("icon.svg", import.meta.url).href;

const text = async (name) => (await fetch(new URL(name, import.meta.url))).text();
const [svgstr, css] = await Promise.all([text(ICON_URL), text("tab.css")]);

export const icon = new LabIcon({ name: "spatemp-lab:icon", svgstr });
document.head.append(element("style", { textContent: css }));

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function notice(role, title, ...children) {
  const picture = icon.element({ className: "sl-notice-icon", width: "64px" });
  const node = element("div", {}, picture, element("h2", {}, title), ...children);
  node.className = "sl-notice";
  node.setAttribute("role", role);
  return new Widget({ node });
}

export const waiting = (title, sentence) => notice("status", title, element("p", {}, sentence));

export function failed({ message, details }, retry) {
  const button = { className: "jp-mod-styled jp-mod-accept", onclick: retry };
  const more = element("details", {}, element("summary", {}, "Details"), element("pre", {}, details));
  return notice(
    "alert",
    "The Lab could not start",
    element("p", {}, message),
    element("button", button, "Try again"),
    details ? more : "",
  );
}
