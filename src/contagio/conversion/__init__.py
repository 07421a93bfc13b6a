"""From one model format to another."""
