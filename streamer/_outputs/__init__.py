"""Where messages go. Private to pbwatch."""
