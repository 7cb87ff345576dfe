"""The reconstruction methods: their outer loops, parameters and presets."""
