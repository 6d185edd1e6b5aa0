// JupyterLab's own modules, taken from the scope that it shares with every extension.

/** The module of this name, in the version that is in use if there are several. */
export async function shared(name) {
  const versions = Object.values(window._JUPYTERLAB["spatemp-lab"].sharedModules[name] ?? {});
  if (!versions.length) throw new Error(`JupyterLab has no module ${name}.`);
  return (await (versions.find((version) => version.loaded) ?? versions[0]).get())();
}

export const [
  { ILabShell, ILayoutRestorer, IRouter },
  { ICommandPalette, WidgetTracker, showErrorMessage },
  { PageConfig, PathExt, URLExt },
  { ABCWidgetFactory, DocumentWidget },
  { IDefaultFileBrowser },
  { ILauncher },
  { IMainMenu },
  { NotebookActions },
  { IRenderMimeRegistry },
  { ServerConnection, SessionAPI },
  { LabIcon, Toolbar },
  { Panel, Widget },
] = await Promise.all(
  [
    "@jupyterlab/application",
    "@jupyterlab/apputils",
    "@jupyterlab/coreutils",
    "@jupyterlab/docregistry",
    "@jupyterlab/filebrowser",
    "@jupyterlab/launcher",
    "@jupyterlab/mainmenu",
    "@jupyterlab/notebook",
    "@jupyterlab/rendermime",
    "@jupyterlab/services",
    "@jupyterlab/ui-components",
    "@lumino/widgets",
  ].map(shared),
);
