"""Frames as text, JSON and CSV."""
