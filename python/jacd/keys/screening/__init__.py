"""Which samples may make a key, and which are disclosed for calibration."""
