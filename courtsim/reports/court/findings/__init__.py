"""Sentences: each command's answer and further findings, and the `notes` on what was read and how it was used."""
