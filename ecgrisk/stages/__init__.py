"""The stages: each joins a method to its inputs and its table."""
