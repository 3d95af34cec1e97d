"""Checks an install, and draws the README's chart."""
