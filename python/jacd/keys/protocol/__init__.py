"""What Alice and Bob do and say. Read `steps` first."""
