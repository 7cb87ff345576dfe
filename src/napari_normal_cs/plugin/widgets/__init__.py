"""The dock widgets, and the controls that they are made of."""
