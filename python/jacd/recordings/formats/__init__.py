"""Step 1: from bytes to a table, or to samples. `registry` lists the formats."""
