"""The `pbwatch` command line, which docs/reference/commands.md describes.

`arguments.py` defines the options, and `main.py` runs the command. Each command is the function of
that name in the file of that name, and returns the exit status. `demo` and `replay` share
`play.py`.
"""
