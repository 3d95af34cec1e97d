"""What is done to those who meet a condition, with a chance or within a quota."""
