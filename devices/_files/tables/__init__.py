"""Tables as people save them: from bytes to cells, to columns, to timed samples."""
