"""Simulated annealing for `revisit`, as machine code."""
