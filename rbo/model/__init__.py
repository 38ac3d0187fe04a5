"""What the user writes: formulas, events, variables and problems."""
