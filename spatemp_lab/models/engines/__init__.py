"""Estimation that several models use. An engine knows no model."""
