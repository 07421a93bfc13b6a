"""One module for each command: `configure` declares its flags, and `execute` makes its one public call."""
