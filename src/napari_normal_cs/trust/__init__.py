"""What to believe of a result that has no reference: its likely error, and what it would miss."""
