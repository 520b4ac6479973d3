"""What only one command reads or prepares."""
