"""The blocks that are made in Python."""
