"""Scoring results, and finding the parameters that score best."""
