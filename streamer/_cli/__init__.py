"""The `pbwatch` command. Private to pbwatch; docs/commands.md is its interface."""
