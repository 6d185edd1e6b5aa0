"""The three panels: where the user makes choices."""
