"""Whether a policy is worth its cost, who gains, and what is worth finding out. It knows no model.

It imports nothing here, so that the pure functions in `microsim.measures` load without polars.
"""
