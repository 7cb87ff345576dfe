"""The one way from a source to results: a plan cuts it into units, and an execution solves them."""
