"""Scripts for those who maintain microsim. Not part of the package."""
