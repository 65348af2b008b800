"""Calibration beside DFO-LS and SciPy's `least_squares`."""
