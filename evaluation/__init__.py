"""Score pbwatch on real and simulated recordings. See docs/researcher/accuracy.md."""
