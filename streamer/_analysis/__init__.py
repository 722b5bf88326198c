"""A finished recording, by the five papers: one file for each section of `analyze`."""
