"""The estimate of the undiagnosed epidemic from counts of diagnoses."""
