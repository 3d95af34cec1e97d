"""Rebuilds the bundled data from publishers' files."""
