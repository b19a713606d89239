"""The public channel between two processes, and keys from a stream."""
