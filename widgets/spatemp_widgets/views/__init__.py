"""The map, and the tabs beside it."""
