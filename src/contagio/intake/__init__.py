"""From the file that an office has to yearly counts: cells, facts, meaning, selection and years."""
