"""pbwatch's own recording, .pbw. docs/recording.md describes the format.

Others import `night` to read one, `database` and `codec` to write one, and `private` for any file
of health data. `night` asks `tables`, which turns to `salvage` and `pages` if the file is damaged.
"""
