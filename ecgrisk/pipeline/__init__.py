"""What the commands do: opening a study, updating it, and telling its state."""
