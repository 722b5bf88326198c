"""Statistics over many recordings. Private to pbwatch."""
