"""Reading and writing recordings. Internal. Bad input raises ValueError or OSError."""
