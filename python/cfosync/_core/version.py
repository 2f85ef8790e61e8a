# The build reads this line too.
__version__ = "1.1.0"
