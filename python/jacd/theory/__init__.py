"""Closed forms, sampled-time predictions and threshold design. Needs numpy and scipy only."""
