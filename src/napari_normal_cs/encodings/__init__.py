"""The ways of measuring an image, each as the solvers and the tuning need it."""
