"""Pure functions on arrays: life tables, standardised rates, inequality, costs, and their errors."""
