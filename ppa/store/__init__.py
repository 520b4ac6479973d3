"""Output folders: what they hold, and the one mechanism that writes them."""
