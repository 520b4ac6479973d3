"""What each command does. `ppa_cli.app` declares the options and loads these on demand."""
