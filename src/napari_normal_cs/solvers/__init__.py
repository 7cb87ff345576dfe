"""Operators, data terms and the convex solvers, on normalised float32 arrays."""
