"""Live devices: their addresses, their connections, and their samples on one timeline."""
