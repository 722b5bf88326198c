"""Score pbwatch's own pipeline on real and simulated recordings. See docs/accuracy.md."""
