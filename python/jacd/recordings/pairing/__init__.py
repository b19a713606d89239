"""Step 3: which row goes with which."""
