// Keeps a lesson's solutions folded. JupyterLab opens the output of every cell that it runs.
import { NotebookActions } from "./jupyterlab.js";

const RUN_ALL = ["notebook:run-all-cells", "notebook:restart-run-all"];

const isSolution = (cell) => cell.model.getMetadata("tags")?.includes?.("solution");

/** A solution whose code the student has not opened. */
const isFolded = (cell) => !cell.isDisposed && isSolution(cell) && cell.inputHidden;

export function keepSolutionsFolded(app) {
  NotebookActions.executionScheduled.connect((_, { cell }) => {
    queueMicrotask(() => isFolded(cell) && (cell.outputHidden = true));
  });
  // An error must be seen, since it stops the cells after it.
  NotebookActions.executed.connect((_, { cell, success, error }) => {
    if (isFolded(cell)) cell.outputHidden = success || !error?.errorName;
  });

  // Run All goes to the last cell. A lesson is read from the top, which also says what is missing.
  app.commands.commandExecuted.connect((_, { id }) => {
    const notebook = RUN_ALL.includes(id) && app.shell.currentWidget?.content;
    if (!notebook?.widgets?.some(isSolution)) return;
    notebook.activeCellIndex = 0;
    notebook.scrollToItem(0, "start").catch(() => {}); // the user may have scrolled meanwhile
  });
}
