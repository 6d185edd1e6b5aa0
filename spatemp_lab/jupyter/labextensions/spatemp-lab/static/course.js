// The ways from a Lab to other files, and from the lessons to the Lab.
import { showErrorMessage } from "./jupyterlab.js";
import { ask } from "./python.js";

const START_PAGE = "start.ipynb";
export const SUFFIX = ".spatemp";

export const isAnalysis = (path) => path.toLowerCase().endsWith(SUFFIX);

/** Whether a tab's path is absolute, as it is for a file outside the server's root. */
export const isOutside = (path) => /^(\/|\w:\/)/.test(path);

export const openFile = (app, path, options) =>
  app.commands.execute("docmanager:open", { path, options });

/** Whether this is the start page of our course, and not somebody's notebook of the same name. */
export async function isStartPage(app, path) {
  if (path.split("/").pop() !== START_PAGE) return false;
  const model = await app.serviceManager.contents.get(path).catch(() => null);
  return (model?.content?.cells ?? []).some(({ source }) => /spatemp(-lab|_widgets)/.test(source));
}

/** Answer the events that a Lab sends, from a tab or from a notebook. */
export function serveLabs(app, openAnalysis) {
  const on = (type, title, handle) =>
    document.addEventListener(type, async ({ target, detail }) => {
      const host = [...app.shell.widgets("main")].find(({ node }) => node.contains(target));
      const kernel = host?.kernel ?? host?.sessionContext?.session?.kernel;
      try {
        if (!kernel) throw new Error("This Lab has no running kernel.");
        await handle(kernel, detail);
      } catch (error) {
        showErrorMessage(title, error.message);
      }
    });

  on("spatemp:open", "The file cannot be opened", async (kernel, { path: file }) => {
    const path = await ask(kernel, "locate", { path: file });
    await (isAnalysis(path) ? openAnalysis(path) : openFile(app, path));
  });
  on("spatemp:lessons", "The lessons cannot be opened", async (kernel) => {
    await openFile(app, await ask(kernel, "lessons"));
  });
}

/** Follow a notebook's link to an analysis, which JupyterLab would not if it is yet to be saved. */
export function serveLinks(app, openAnalysis) {
  const files = new URL(`${app.serviceManager.serverSettings.baseUrl}files/`, location.href).href;
  const follow = (event) => {
    const address = event.target.closest?.(".jp-RenderedHTMLCommon a")?.href?.split?.(/[?#]/)[0];
    if (!address?.startsWith(files) || !isAnalysis(address)) return;
    const path = decodeURIComponent(address.slice(files.length));
    if (isOutside(path) || path.split("/").includes("..")) return;
    event.preventDefault();
    event.stopPropagation();
    openAnalysis(path);
  };
  document.addEventListener("click", follow, true);
}
