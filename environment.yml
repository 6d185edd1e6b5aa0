# The large libraries from conda-forge. `python -m pip install .` then adds spatemp-lab and the rest.
name: spatemp-lab
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pip
  - anywidget
  - formulaic
  - geopandas
  - ipyleaflet
  - jupyterlab
  - libpysal
  - mapclassify
  - matplotlib-base
  - numpy
  - pandas
  - pyarrow
  - scipy
  - sqlite>=3.40  # an older one would replace the library that Python needs
  - statsmodels
