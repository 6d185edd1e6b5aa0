"""Tests that choose the form of a Global VAR (Schanne 2015, chapter 5)."""
