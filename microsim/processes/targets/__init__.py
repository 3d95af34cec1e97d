"""What the baseline must reproduce, and solving for it in the expected mode."""
