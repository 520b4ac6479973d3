"""`python -m ppa_cli` is the `ppa` command."""

from ppa_cli.app import main

main()
