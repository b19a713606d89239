"""A log as named columns of cells, whatever file it came from."""
