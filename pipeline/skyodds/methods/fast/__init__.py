"""Compiled paths that give the same scores as the methods' plain formulas."""
