"""The reports on scenarios, sensitivity and control."""
