"""Tests of association between two patterns."""
