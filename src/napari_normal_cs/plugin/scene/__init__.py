"""The only code that adds, orders or styles layers. It shows the model, and reports back."""
