"""Enclosures of one event's probability, at a design or over a box of them."""
