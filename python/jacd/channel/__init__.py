"""The correlated fading generator."""
