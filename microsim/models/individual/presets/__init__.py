"""From keys to a plan."""
