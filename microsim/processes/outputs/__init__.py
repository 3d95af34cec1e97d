"""Observers, which tally people and change nothing."""
