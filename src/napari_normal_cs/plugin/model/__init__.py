"""The state of one viewer's work, and what changes it. It has no widgets and no layers."""
