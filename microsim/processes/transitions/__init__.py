"""Moves between states. `strike` draws who makes them, and `expected` gives everyone's chance."""
