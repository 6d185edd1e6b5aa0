// Finds, starts and ends the kernel session of a document.
import { PathExt, ServerConnection, SessionAPI } from "./jupyterlab.js";
import { Failure } from "./python.js";

const TYPE = "spatemp"; // spatemp_lab/cli.py starts the first session under the same type

export const pause = (seconds) => new Promise((resume) => setTimeout(resume, 1000 * seconds));

export class Sessions {
  #ending = new Set();
  #running = [];

  constructor(services) {
    this.services = services;
  }

  /** Learn which sessions run. False if the server does not answer. */
  async refresh() {
    await Promise.allSettled(this.#ending);
    try {
      // JupyterLab's own list hides failures, and stands still while the page is hidden.
      this.#running = await SessionAPI.listRunning(this.services.serverSettings);
      await this.services.sessions.refreshRunning();
      return true;
    } catch (error) {
      const status = error.response?.status;
      if (error instanceof ServerConnection.NetworkError || status === 424 || status >= 502) {
        return false;
      }
      if (status !== 403) throw error;
      throw new Failure("The server no longer knows this page. Reload it, and log in if asked.");
    }
  }

  /** The model of the document's session, as of the last refresh. */
  find(path) {
    return this.#running.find((one) => one.path === path);
  }

  /** A connection to the document's session, which is started if there is none. */
  async connect(path) {
    const { sessions } = this.services;
    const model = this.find(path);
    const options = { kernelConnectionOptions: { handleComms: true } };
    if (model) return sessions.connectTo({ model, ...options });
    const [name, kernel] = [PathExt.basename(path), { name: await this.#python() }];
    try {
      return await sessions.startNew({ path, name, type: TYPE, kernel }, options);
    } catch (error) {
      throw new Failure(
        `The kernel “${kernel.name}” did not start. JupyterLab's log, in the terminal, says why.`,
        error.message,
      );
    }
  }

  /** Shut a session down. The next refresh waits for that, so that nobody joins a dying kernel. */
  end(id) {
    const ending = this.services.sessions.shutdown(id).catch(console.warn);
    this.#ending.add(ending);
    return ending.finally(() => this.#ending.delete(ending));
  }

  /** The default kernel if it is a Python, or else the first that is. */
  async #python() {
    const { kernelspecs } = this.services;
    await kernelspecs.refreshSpecs().catch(console.warn);
    const known = kernelspecs.specs?.kernelspecs ?? {};
    const names = [kernelspecs.specs?.default, "python3", ...Object.keys(known)];
    const name = names.find((one) => known[one]?.language === "python");
    if (name) return name;
    throw new Failure(
      "JupyterLab has no Python kernel. Run “python -m ipykernel install --user” in the Python " +
        "that has spatemp-lab, then try again.",
    );
  }
}
