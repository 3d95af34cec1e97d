"""Attributes, transitions, actions, outputs and targets at run time, in both modes. They take arrays."""
