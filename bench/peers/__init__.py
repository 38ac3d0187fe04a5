"""Other tools, each set up as a competent user would, on one thread."""
