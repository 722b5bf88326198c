"""How fast pbwatch is, beside its peers. docs/speed.md has the figures."""
