"""Starting values, the search for a maximum, and the verdict on where it ended."""
