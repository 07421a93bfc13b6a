"""Long statistical checks, against answers that contagio did not compute."""
