"""The options of each command. The docstring of its class is its help."""
