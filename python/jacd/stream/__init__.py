"""Quantizing, run counting and rates. Stateful, a chunk at a time; the cut never changes a result."""
