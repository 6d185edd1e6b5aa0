// The tab of one analysis. It keeps a kernel and its Lab alive, and never touches the file.
import { Panel, PathExt } from "./jupyterlab.js";
import { failed, icon, waiting } from "./notice.js";
import { Failure, ask } from "./python.js";
import { pause } from "./sessions.js";

const MOST_REVIVALS_IN_A_MINUTE = 4;
const RESTARTING = ["restarting", "autorestarting"];

export class LabTab extends Panel {
  #sessions;
  #widgetManager;
  #onPathChanged;
  #session = null;
  #attempt = new AbortController(); // aborted once its kernel is no longer ours
  #revivals = [];
  #onShown = () => {};

  /** `path` is relative to the server's root, or absolute if the file lies outside it. */
  constructor({ path, sessions, widgetManager, onPathChanged }) {
    super();
    this.#sessions = sessions;
    this.#widgetManager = widgetManager;
    this.#onPathChanged = onPathChanged;
    this.id = `spatemp-lab-${Math.random().toString(36).slice(2)}`;
    this.addClass("sl-tab");
    this.node.tabIndex = -1;
    Object.assign(this.title, { icon, closable: true });
    this.#name(path);
    this.#start();
  }

  get kernel() {
    return this.#session?.kernel ?? null;
  }

  /** Follow a file that was renamed or moved. */
  async moveTo(path) {
    this.#follow(path);
    if (this.kernel) await ask(this.kernel, "move", { path });
  }

  /** Open the document again in a new kernel. */
  restart() {
    this.#revivals = [];
    this.#endSession();
    this.#start();
  }

  dispose() {
    if (this.isDisposed) return;
    this.#endSession();
    super.dispose();
  }

  onCloseRequest() {
    this.dispose();
  }

  onActivateRequest() {
    if (!this.node.contains(document.activeElement)) this.node.focus();
  }

  onAfterAttach() {
    this.#onShown();
  }

  onAfterShow() {
    this.#onShown();
  }

  async #whenVisible() {
    while (!this.isVisible) await new Promise((shown) => (this.#onShown = shown));
  }

  #name(path) {
    this.path = path;
    Object.assign(this.title, { label: PathExt.basename(path), caption: `Spatial Lab: ${path}` });
  }

  #follow(path) {
    if (path !== this.path) {
      this.#name(path);
      this.#onPathChanged(this);
    }
    // A reloaded page finds the kernel by the session's path.
    const session = this.#session;
    if (session && session.path !== path) {
      session.setPath(path).then(() => session.setName(this.title.label)).catch(console.warn);
    }
  }

  #show(widget) {
    for (const old of [...this.widgets]) old.dispose();
    this.addWidget(widget);
  }

  #showStarting() {
    this.#show(waiting("Starting…", `The Lab is opening ${this.title.label}.`));
  }

  #disconnect() {
    this.#attempt.abort();
    this.#session?.dispose();
    this.#session = null;
  }

  #endSession() {
    const session = this.#session ?? this.#sessions.find(this.path);
    this.#disconnect();
    if (session) this.#sessions.end(session.id);
  }

  #fail(error) {
    if (!(error instanceof Failure)) console.error(error);
    this.#attempt.abort();
    this.#show(failed(error, () => this.restart()));
  }

  async #start(delay = 0) {
    this.#disconnect();
    const { signal } = (this.#attempt = new AbortController());
    const step = async (promise) => {
      const result = await promise;
      signal.throwIfAborted();
      return result;
    };
    this.#showStarting();
    try {
      await step(pause(delay));
      await this.#awaitServer(step);
      if (!this.isVisible && !this.#sessions.find(this.path)) {
        await step(this.#whenVisible()); // a tab that nobody looks at takes no memory
        await this.#awaitServer(step);
      }
      const session = await this.#sessions.connect(this.path);
      if (this.isDisposed) this.#sessions.end(session.id);
      if (signal.aborted) return session.dispose();
      this.#session = session;
      this.#follow(this.path);
      this.#watch(session, signal);

      const manager = new (await step(this.#widgetManager()))(session.kernel);
      signal.addEventListener("abort", () => manager.disconnect());
      const id = await step(ask(session.kernel, "open", { path: this.path }));
      const frame = await step(manager.model(id));
      frame.on("change:path", () => signal.aborted || this.#follow(frame.get("path")));
      this.#follow(frame.get("path"));
      session.connectionStatusChanged.connect((_, status) => {
        if (status === "connected" && !this.#isRestarting) manager.catchUp();
      });

      await step(this.#whenVisible()); // a hidden map cannot measure itself
      this.#show((await step(manager.create_view(frame))).luminoWidget);
    } catch (error) {
      // A restart cancels the requests under way, and the tab then starts again by itself.
      if (!signal.aborted && !this.#isRestarting) this.#fail(error);
    }
  }

  get #isRestarting() {
    return RESTARTING.includes(this.kernel?.status);
  }

  async #awaitServer(step) {
    if (await step(this.#sessions.refresh())) return;
    const sentence = "The Lab comes back by itself as soon as the server runs again.";
    this.#show(waiting("Waiting for JupyterLab's server…", sentence));
    do await step(pause(1));
    while (!(await step(this.#sessions.refresh())));
    this.#showStarting();
  }

  /** Start again when the kernel is restarted, dies, is shut down, or goes with its server. */
  #watch(session, signal) {
    const { kernel } = session;
    const revive = (delay) => {
      if (signal.aborted) return;
      const now = performance.now();
      this.#revivals = [...this.#revivals.filter((time) => now - time < 60_000), now];
      if (this.#revivals.length <= MOST_REVIVALS_IN_A_MINUTE) this.#start(delay);
      else this.#fail(new Failure("Its kernel keeps stopping, perhaps for lack of memory."));
    };
    // The delay is for a file that is being deleted: its kernel goes first, and its tab next.
    session.disposed.connect(() => revive(1));

    // Joining too early would reach the old process, so wait for the new one's first word.
    let process, knocking;
    const awaitNewProcess = () => {
      if (signal.aborted || knocking) return;
      this.#showStarting();
      knocking = setInterval(() => kernel.requestKernelInfo().catch(() => {}), 1000);
      signal.addEventListener("abort", () => clearInterval(knocking));
    };
    kernel.statusChanged.connect((_, status) => {
      if (RESTARTING.includes(status)) awaitNewProcess();
    });
    kernel.iopubMessage.connect((_, { header, content }) => {
      if (header.msg_type === "shutdown_reply") awaitNewProcess();
      if (content.execution_state !== "idle") return;
      if (process ? header.session !== process : knocking) revive(0);
      process ??= header.session;
    });

    kernel.connectionStatusChanged.connect(async (_, status) => {
      if (status === "connected" || signal.aborted) return;
      const answers = await this.#sessions.refresh().catch(() => false);
      if (!answers || !this.#sessions.find(this.path) || status === "disconnected") revive(0);
    });
  }
}
