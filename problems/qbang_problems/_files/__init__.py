"""Readers for the files that describe problems."""
