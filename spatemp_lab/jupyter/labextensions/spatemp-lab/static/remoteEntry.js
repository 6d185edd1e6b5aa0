// What JupyterLab's loader asks of an extension, written by hand so that nothing has to be built.
// The extension itself is in plain ES modules, and starts at plugin.js.
(() => {
  const plugin = new URL("plugin.js", document.currentScript.src);
  const container = {
    init(sharedModules) {
      container.sharedModules = sharedModules;
    },
    async get() {
      const module = await import(plugin);
      return () => ({ __esModule: true, default: module.default });
    },
  };
  window._JUPYTERLAB = window._JUPYTERLAB || {};
  window._JUPYTERLAB["spatemp-lab"] = container;
})();
