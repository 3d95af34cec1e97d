"""Warnings of what runs as written but is likely to mislead."""
