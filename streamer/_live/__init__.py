"""Monitoring a team as it happens. Private to pbwatch."""
