"""The terminal view. Private to pbwatch."""
