"""What each command says and draws, as functions of its findings."""
