"""Programs for developing contagio."""
