"""What all models draw on: options, formulas, calendars, bounds and simulation."""
