"""A scenario's keys, as users write them."""
