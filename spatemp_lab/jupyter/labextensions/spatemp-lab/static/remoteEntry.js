// Adds the command behind the launcher's tile. JupyterLab's own commands cannot be chained for
// this, because "open" returns before the notebook and its kernel are ready to run.
// It imports nothing, so it needs no build: the last lines are all that the loader asks for.
(() => {
  const START_PAGE = "start.ipynb";
  const LAB_CELL = "from spatemp_widgets import Lab\n\nlab = Lab()\nlab";
  const openAtOnce = window.location.pathname.endsWith(`/tree/${START_PAGE}`);

  async function becomesTrue(condition, seconds) {
    for (let tries = 20 * seconds; tries > 0 && !condition(); tries--) {
      await new Promise((resume) => setTimeout(resume, 50));
    }
    return condition();
  }

  async function openLab(app) {
    const hadKernel = await app.serviceManager.sessions.findByPath(START_PAGE);
    const panel = await app.commands.execute("docmanager:open", { path: START_PAGE, factory: "Notebook" });
    await panel.context.ready;
    await panel.sessionContext.ready;
    if (window.innerWidth < 1600) app.shell.collapseLeft();

    // Nothing runs unasked but the cell as we ship it: the file may have come from anyone.
    const notebook = panel.content;
    const index = notebook.widgets.findIndex((cell) => cell.model.sharedModel.getSource() === LAB_CELL);
    if (index < 0) return;
    // After a reload, a Lab that still lives in the kernel comes back by itself.
    const patience = hadKernel && notebook.widgets[index].model.outputs.length ? 4 : 0;
    const shown = await becomesTrue(() => panel.node.querySelector(".sl-lab"), patience);
    if (shown && !shown.classList.contains("jupyter-widgets-disconnected")) return;

    app.shell.activateById(panel.id);
    if (await becomesTrue(() => app.shell.currentWidget === panel, 5)) {
      notebook.deselectAll();
      notebook.activeCellIndex = index;
      await app.commands.execute("notebook:run-cell");
    }
  }

  const plugin = {
    id: "spatemp-lab:launcher",
    autoStart: true,
    activate(app) {
      let opening = null; // a double click opens once
      const execute = () => (opening ??= openLab(app).finally(() => (opening = null)));
      app.commands.addCommand("spatemp-lab:open", { label: "Open the Lab", execute });
      if (openAtOnce) app.restored.then(execute);
    },
  };

  window._JUPYTERLAB = window._JUPYTERLAB || {};
  window._JUPYTERLAB["spatemp-lab"] = {
    init: async () => {},
    get: async () => () => ({ __esModule: true, default: plugin }),
  };
})();
