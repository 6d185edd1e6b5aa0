"""File formats. What comes out is cells or columns whose meaning is not yet known."""
