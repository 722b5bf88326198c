"""The `pbwatch` command. Private to pbwatch; docs/reference/commands.md is its interface."""
