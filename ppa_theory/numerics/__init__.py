"""Integrals, tables and functions of arrays that keep their digits."""
