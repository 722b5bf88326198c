"""A recording for other programs. Private to pbwatch."""
