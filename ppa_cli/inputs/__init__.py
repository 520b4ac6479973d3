"""How commands read their points and windows."""
