"""Fits of cluster models to summary functions."""
