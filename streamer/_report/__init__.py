"""Reports: one HTML file that needs no network. Private to pbwatch."""
