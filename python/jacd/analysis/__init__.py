"""Measuring a recorded pair: counts with intervals, a model fit, and what is wrong with it."""
