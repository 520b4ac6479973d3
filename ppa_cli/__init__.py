"""The `ppa` command and its reports. It has no statistics of its own."""
