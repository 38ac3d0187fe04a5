"""Problem files, saved results, checkpoints, tables and progress."""
