"""From images and samples to a `Measurement`."""
