"""Network files that are not tables, read into plain lists of nodes and links."""
