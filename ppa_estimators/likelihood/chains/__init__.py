"""The Markov chains that sample the clusters."""
