"""Case records, with a row for each person. Only yearly counts leave this package."""
