"""From what users pass to checked arrays, names and stamps."""
