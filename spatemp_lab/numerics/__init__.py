"""Array-level kernels shared by the models. Nothing here knows of regions or names."""
