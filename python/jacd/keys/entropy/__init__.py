"""The length of a key. Read `budget` first."""
