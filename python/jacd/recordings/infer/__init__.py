"""Step 2: which column is what. Each guess is an ordered list of named rules, and the first to apply wins."""
