"""File readers, one module a format. Private to pbwatch.

Each reads its file in pieces, by plain reads: a mapped file would count against memory.
`tables` has what the formats that are text or workbooks share.
"""
