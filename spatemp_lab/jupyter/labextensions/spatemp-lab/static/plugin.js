// Every way to open the Lab: an address, the tile, the palette, a double click and a reload.
import {
  SUFFIX,
  isAnalysis,
  isOutside,
  isStartPage,
  openFile,
  serveLabs,
  serveLinks,
} from "./course.js";
import {
  ABCWidgetFactory,
  DocumentWidget,
  ICommandPalette,
  IDefaultFileBrowser,
  ILabShell,
  ILauncher,
  ILayoutRestorer,
  IMainMenu,
  IRenderMimeRegistry,
  IRouter,
  PageConfig,
  PathExt,
  Toolbar,
  URLExt,
  Widget,
  WidgetTracker,
} from "./jupyterlab.js";
import { ICON_URL, icon } from "./notice.js";
import { Sessions } from "./sessions.js";
import { keepSolutionsFolded } from "./solutions.js";
import { LabTab } from "./tab.js";
import { loadWidgetManager } from "./widgets.js";

const NAME = "Spatial Lab";
const FIRST_DOCUMENT = `analysis${SUFFIX}`;
const SMALL_SCREEN = 1600; // below this width in pixels, the Lab needs the sidebar's room
const OPEN = "spatemp-lab:open";
const RESTORE = "spatemp-lab:restore";
const RESTART = "spatemp-lab:restart";

/** The open tabs, one for each file. */
class Tabs {
  tracker = new WidgetTracker({ namespace: "spatemp-lab" });
  #widgetManager;

  constructor(app, rendermime, labShell) {
    Object.assign(this, { app, rendermime, labShell, sessions: new Sessions(app.serviceManager) });
    app.serviceManager.contents.fileChanged.connect((_, change) => this.#followFile(change));
  }

  get current() {
    const widget = this.app.shell.currentWidget;
    return widget instanceof LabTab ? widget : null;
  }

  find(path) {
    return this.tracker.find((tab) => tab.path === path);
  }

  /** The file's tab, which is made if there is none, but not brought to the front. */
  add(path) {
    if (this.find(path)) return this.find(path);
    const tab = new LabTab({
      path,
      sessions: this.sessions,
      widgetManager: () =>
        (this.#widgetManager ??= this.app.started.then(() => loadWidgetManager(this.rendermime))),
      onPathChanged: (moved) => this.#remember(moved),
    });
    this.tracker.add(tab);
    this.app.shell.add(tab, "main", { type: NAME, activate: false });
    return tab;
  }

  open(path) {
    const tab = this.add(path);
    this.app.shell.activateById(tab.id);
    if (window.innerWidth < SMALL_SCREEN) this.labShell?.collapseLeft();
    return tab;
  }

  /** All folders share one layout, so a remembered tab may belong to a file of another folder. */
  async restore(path) {
    await this.sessions.refresh();
    if (!isOutside(path) && !this.sessions.find(path)) {
      await this.app.serviceManager.contents.get(path, { content: false });
    }
    return this.add(path);
  }

  /** The layout names a tab by its path, and JupyterLab stores it only when told of a change. */
  async #remember(moved) {
    this.tracker.find((other) => other !== moved && other.path === moved.path)?.dispose();
    await this.tracker.save(moved);
    this.labShell?.layoutModified.emit();
  }

  #followFile({ type, oldValue, newValue }) {
    const old = oldValue?.path;
    if (!old) return;
    for (const tab of this.tracker.filter(({ path }) => `${path}/`.startsWith(`${old}/`))) {
      if (type === "delete") tab.dispose();
      if (type === "rename") tab.moveTo(newValue.path + tab.path.slice(old.length)).catch(console.warn);
    }
  }
}

/**
 * Passes a double click on to a tab. The tab is not a JupyterLab document, because that would hold
 * a copy of the file, which Save, Save As and Revert would write over what Python has saved.
 */
class Redirection extends ABCWidgetFactory {
  constructor(tabs) {
    super({ name: NAME, fileTypes: ["spatemp"], defaultFor: ["spatemp"], readOnly: true });
    this.tabs = tabs;
  }

  createNewWidget(context) {
    const { path } = context;
    const toolbar = new Toolbar(); // the default one would measure itself after its end
    const placeholder = new DocumentWidget({ context, content: new Widget(), toolbar });
    queueMicrotask(() => {
      this.tabs.add(path);
      placeholder.dispose();
      this.tabs.open(path);
    });
    return placeholder;
  }
}

/** Open the Lab if the address names an analysis, which need not exist yet, or the start page. */
async function followAddress(app, tabs, router) {
  const path = PageConfig.getOption("treePath");
  const isReload = performance.getEntriesByType("navigation")[0]?.type === "reload";
  const viaStartPage = !isReload && (await isStartPage(app, path));
  if (!viaStartPage && !isAnalysis(path)) return;

  PageConfig.setOption("treePath", ""); // or the file browser would open it too
  const analysis = viaStartPage ? PathExt.join(PathExt.dirname(path), FIRST_DOCUMENT) : path;
  app.restored.then(async () => {
    // The address must not outlast a rename. After a reload, the layout brings the tab back.
    const { pathname } = URLExt.parse(PageConfig.getUrl({ treePath: "" }));
    router?.navigate(pathname, { skipRouting: true });
    const tab = tabs.open(analysis);
    if (viaStartPage) await openFile(app, path, { activate: false, ref: tab.id });
  });
}

async function activate(app, rendermime, labShell, restorer, router, browser, launcher, palette, menu) {
  const { commands, docRegistry } = app;
  const tabs = new Tabs(app, rendermime, labShell);

  docRegistry.addFileType({
    name: "spatemp",
    displayName: "Spatial analysis",
    extensions: [SUFFIX],
    mimeTypes: ["application/json"],
    icon,
  });
  docRegistry.addWidgetFactory(new Redirection(tabs));

  commands.addCommand(OPEN, {
    label: ({ isTile }) => (isTile ? NAME : `Open the ${NAME}`),
    caption: "Pick data, weights and a model, and see the results on a map",
    execute: ({ path, cwd = browser?.model.path ?? "" }) =>
      tabs.open(path ?? PathExt.join(cwd, FIRST_DOCUMENT)),
  });
  commands.addCommand(RESTORE, { execute: ({ path }) => tabs.restore(path) });
  commands.addCommand(RESTART, {
    label: "Restart the Lab's Kernel",
    isEnabled: () => Boolean(tabs.current),
    execute: () => tabs.current?.restart(),
  });
  const tile = { args: { isTile: true }, category: "Notebook", rank: 100, kernelIconUrl: ICON_URL };
  launcher?.add({ command: OPEN, ...tile });
  for (const command of [OPEN, RESTART]) palette?.addItem({ command, category: NAME });
  menu?.kernelMenu.kernelUsers.restartKernel.add({
    id: RESTART,
    isEnabled: (widget) => widget instanceof LabTab,
  });
  restorer?.restore(tabs.tracker, {
    command: RESTORE,
    args: ({ path }) => ({ path }),
    name: ({ path }) => path,
  });

  for (const serve of [serveLabs, serveLinks]) serve(app, (path) => tabs.open(path));
  keepSolutionsFolded(app);
  await followAddress(app, tabs, router);
}

export default {
  id: "spatemp-lab:launcher",
  description: `Opens ${SUFFIX} files in the ${NAME}.`,
  autoStart: true,
  requires: [IRenderMimeRegistry],
  optional: [
    ILabShell,
    ILayoutRestorer,
    IRouter,
    IDefaultFileBrowser,
    ILauncher,
    ICommandPalette,
    IMainMenu,
  ],
  activate,
};
