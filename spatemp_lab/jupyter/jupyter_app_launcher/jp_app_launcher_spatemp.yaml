- title: Spatial Lab
  description: Pick data, weights and a model, and see the results on a map
  catalog: Notebook
  icon: tile.svg
  type: jupyterlab-commands
  source:
    - label: Open the Lab
      id: spatemp-lab:open
      args: {}
