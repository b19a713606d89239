"""GNU Radio blocks: thin shells over the library."""
