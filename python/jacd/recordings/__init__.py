"""Readers, units, and the pairing of the two ends."""
