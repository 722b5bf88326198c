"""How fast pbwatch is, beside its peers. docs/design/speed.md has the figures."""
