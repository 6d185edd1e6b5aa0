// Run in every page of the browser tests. `quiet` says when the kernel has answered every click.
window.watch = (() => {
  const unanswered = new Set();
  const frame = () => new Promise(requestAnimationFrame);
  const notebook = () => jupyterapp.shell.currentWidget;
  let kernel;

  function follow() {
    if (kernel === notebook().sessionContext.session.kernel) return;
    kernel = notebook().sessionContext.session.kernel;
    unanswered.clear();
    kernel.anyMessage.connect((_, { direction, msg }) => {
      const isAnswered = ["comm_msg", "execute_request"].includes(msg.header.msg_type);
      if (direction === "send" && isAnswered) unanswered.add(msg.header.msg_id);
    });
    kernel.iopubMessage.connect((_, { content, parent_header }) => {
      if (content.execution_state === "idle") unanswered.delete(parent_header.msg_id);
    });
  }

  const isWorking = () =>
    [...document.querySelectorAll(".sl-progress")].some((bar) => bar.checkVisibility());

  // An answer may set off another message, so the calm has to last for some frames.
  async function quiet(inBackgroundToo) {
    follow();
    const deadline = performance.now() + 90_000;
    for (let calm = 0; calm < 3; await frame()) {
      calm = unanswered.size || (inBackgroundToo && isWorking()) ? 0 : calm + 1;
      if (performance.now() > deadline) throw new Error("The Lab is still working.");
    }
  }

  // Runs the first code cell, and forgets its last output so that no check can find that.
  async function run(code) {
    const page = notebook().content;
    page.activeCellIndex = page.widgets.findIndex((cell) => cell.model.type === "code");
    const cell = page.activeCell.model;
    window.shippedCell ??= cell.sharedModel.getSource();
    cell.sharedModel.setSource(code ?? shippedCell);
    cell.outputs.clear();
    // Each living widget slows JupyterLab down a little.
    const tidy = "import ipywidgets; ipywidgets.Widget.close_all()";
    await notebook().sessionContext.session.kernel.requestExecute({ code: tidy, silent: true }).done;
    await jupyterapp.commands.execute("notebook:run-cell");
    notebook().node.querySelector(".jp-WindowedPanel-outer").scrollTop = 0;
  }

  return { quiet, run };
})();
