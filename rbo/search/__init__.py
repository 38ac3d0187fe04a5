"""Branch and bound over the decisions."""
