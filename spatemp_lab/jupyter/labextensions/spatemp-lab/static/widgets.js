// Shows a kernel's widgets outside any notebook.
import { shared } from "./jupyterlab.js";
import { Failure } from "./python.js";

const NEEDED = {
  ipywidgets: ["BoxModel", "@jupyter-widgets/controls", "2.0.0"],
  ipyleaflet: ["LeafletMapModel", "jupyter-leaflet", "*"],
};

const lacking = (name, error) =>
  new Failure(
    `JupyterLab lacks the extension of ${name}, or has it disabled. Install spatemp-lab in the ` +
      "Python that runs JupyterLab, then reload this page.",
    String(error),
  );

/**
 * A widget manager that knows the classes of every widget extension, and has no kernel.
 * ipywidgets hands these classes only to the managers that it makes itself, for a document.
 */
function classRegistry({ registerWidgetManager }, rendermime) {
  const silent = { connect() {} };
  const kernel = { id: "spatemp-lab", handleComms: false, registerCommTarget() {} };
  const sessionContext = {
    session: { kernel },
    kernelChanged: silent,
    statusChanged: silent,
    connectionStatusChanged: silent,
  };
  const context = { sessionContext, saveState: silent, model: { getMetadata() {} } };
  return new Promise((found) => {
    const renderer = {
      set manager(manager) {
        found(manager);
      },
    };
    registerWidgetManager(context, rendermime.clone(), [renderer]);
  });
}

/** The class of our widget managers, once the code of the Lab's widgets has been fetched. */
export async function loadWidgetManager(rendermime) {
  const ipywidgets = await shared("@jupyter-widgets/jupyterlab-manager").catch((error) => {
    throw lacking("ipywidgets", error);
  });
  const classes = await classRegistry(ipywidgets, rendermime);
  await Promise.all(
    Object.entries(NEEDED).map(([name, example]) =>
      classes.loadClass(...example).catch((error) => {
        throw lacking(name, error);
      }),
    ),
  );

  return class extends ipywidgets.KernelWidgetManager {
    constructor(kernel) {
      super(kernel, rendermime);
      this.onUnhandledIOPubMessage.connect((_, { content }) => console.warn("Lab:", content));
    }

    loadClass(...name) {
      return classes.loadClass(...name);
    }

    /** A new Lab announces its widgets, and fetching them as well would race with that. */
    async restoreWidgets() {}

    /** The model with this id. If it was made before we connected, all are fetched. */
    async model(id) {
      if (!this.has_model(id)) await this.catchUp();
      return this.get_model(id);
    }

    /** Fetch every widget's state; again if one changed meanwhile, since that change is lost. */
    async catchUp() {
      const kernel = this.kernel;
      let isStale = true;
      const notice = (_, { content }) => (isStale ||= content.data?.method === "update");
      kernel.iopubMessage.connect(notice);
      for (let tries = 3; isStale && tries > 0; tries--) {
        isStale = false;
        await super.restoreWidgets();
      }
      kernel.iopubMessage.disconnect(notice);
    }
  };
}
