"""What every part shares: errors, warnings, messages, limits, progress, files and value types."""
