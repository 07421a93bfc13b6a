"""The report on the undiagnosed epidemic."""
