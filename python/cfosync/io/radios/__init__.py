"""Live sources: a file for each driver."""
