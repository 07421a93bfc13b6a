"""From the files that surveillance offices keep to yearly series."""
