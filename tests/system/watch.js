// Run in every page of the browser tests. `quiet` says when the kernel has answered every click.
window.watch = (() => {
  const unanswered = new Set();
  const frame = () => new Promise(requestAnimationFrame);
  let kernel;
  let sent = 0;

  function follow() {
    const front = jupyterapp.shell.currentWidget;
    const now = front.kernel ?? front.sessionContext.session.kernel;
    if (kernel === now) return;
    kernel = now;
    unanswered.clear();
    kernel.anyMessage.connect((_, { direction, msg }) => {
      const isAnswered = ["comm_msg", "execute_request"].includes(msg.header.msg_type);
      if (direction === "send" && isAnswered) unanswered.add(msg.header.msg_id), sent++;
    });
    kernel.iopubMessage.connect((_, { content, parent_header }) => {
      if (content.execution_state === "idle") unanswered.delete(parent_header.msg_id);
    });
    kernel.statusChanged.connect((_, status) => status.includes("restarting") && unanswered.clear());
  }

  // A widget with a script of its own is empty until that has loaded.
  const isDrawing = () => document.querySelector(".sl-lab .sl-field > .lm-Widget:not(.widget-html, .widget-box):empty");
  const isWorking = () => document.querySelector('.sl-lab[aria-busy="true"]');

  // An answer may set off another message, so the calm has to last for some frames.
  async function quiet(inBackgroundToo) {
    follow();
    const deadline = performance.now() + 90_000;
    for (let calm = 0; calm < 4; await frame()) {
      calm = unanswered.size || isDrawing() || (inBackgroundToo && isWorking()) ? 0 : calm + 1;
      if (performance.now() > deadline) throw new Error("The Lab is still working.");
    }
  }

  // The milliseconds from the next press of a key or the mouse to the frame that shows its answer.
  function timeNextPress() {
    follow();
    return new Promise((done) => {
      const stopped = new AbortController();
      const start = async ({ timeStamp }) => {
        stopped.abort();
        for (const before = sent; sent === before; ) await new Promise((resume) => setTimeout(resume));
        while (unanswered.size || isDrawing() || isWorking()) await new Promise((resume) => setTimeout(resume));
        await frame();
        await frame();
        done(performance.now() - timeStamp);
      };
      for (const type of ["pointerdown", "keydown"]) addEventListener(type, start, { capture: true, signal: stopped.signal });
    });
  }

  return { quiet, timeNextPress };
})();
