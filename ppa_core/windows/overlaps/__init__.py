"""How much of a window a shifted copy of it covers."""
