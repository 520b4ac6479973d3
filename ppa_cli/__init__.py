"""The `ppa` command: flags in, and text out."""
