"""Values that people have: risk factors by level, by rank or on a scale."""
