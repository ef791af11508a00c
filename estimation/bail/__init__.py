"""Disparate impact in bail decisions, after Arnold, Dobbie and Hull (2022)."""
