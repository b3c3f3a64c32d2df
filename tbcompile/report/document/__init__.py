"""Descriptions and reports, as sections of blocks."""
