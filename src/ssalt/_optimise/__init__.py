"""The optimiser: starts, safeguards, constraints, the global search and the verdict on existence."""
