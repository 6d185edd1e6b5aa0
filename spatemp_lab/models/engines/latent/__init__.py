"""The engine of the structural equation models with latent variables (Folmer and Oud 2006)."""
