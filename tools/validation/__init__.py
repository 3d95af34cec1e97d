"""Rewrites the tables of docs/validation.md."""
