"""pbwatch's own recording, .pbw. docs/recording.md describes the format."""
