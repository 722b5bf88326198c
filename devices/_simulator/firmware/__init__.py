"""The devices' side of each protocol, for a simulated wearer. No I/O."""
