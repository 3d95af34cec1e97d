"""From tallies to tables."""
