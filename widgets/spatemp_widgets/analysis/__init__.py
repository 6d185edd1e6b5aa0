"""An analysis as a value: its choices, their file format, and the library calls that they mean.

Nothing in here knows a widget.
"""
