// Keeps the keys that are typed in a Lab from acting on the notebook around it.
//
// A notebook's shortcuts match whatever has the focus, so JupyterLab finds them before it has
// climbed to a mark on the Lab's box: the mark has to be on the key's own target. The event is not
// stopped, because Leaflet listens for the map's keys on the document.
const NO_SHORTCUTS = "data-lm-suppress-shortcuts";

// Saving, the command palette and the change of tab are JupyterLab's, and leave the cells alone.
function isForJupyterLab({ ctrlKey, metaKey, shiftKey, key, code }) {
  if (!ctrlKey && !metaKey) return false;
  const letter = key.toLowerCase();
  return letter === "s" || (shiftKey && (letter === "c" || code.startsWith("Bracket")));
}

/** Shield the notebook from the keys typed inside `root`. Returns a function that undoes it. */
export function shieldKeys(root) {
  const mark = (event) => {
    if (root.closest(".jp-Notebook")) {
      event.target.toggleAttribute(NO_SHORTCUTS, !isForJupyterLab(event));
    }
  };
  // Without this, a click on a table or a plot would give the focus, and the keys, to the cell.
  const takesFocus = root.hasAttribute("tabindex");
  if (!takesFocus) root.tabIndex = -1;
  root.addEventListener("keydown", mark, true);

  return () => {
    root.removeEventListener("keydown", mark, true);
    if (!takesFocus) root.removeAttribute("tabindex");
    for (const marked of [root, ...root.querySelectorAll(`[${NO_SHORTCUTS}]`)]) {
      marked.removeAttribute(NO_SHORTCUTS);
    }
  };
}
