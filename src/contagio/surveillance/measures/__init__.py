"""What is worked out from a fitted detection model."""
