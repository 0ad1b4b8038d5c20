"""Taps on a serial line: listening ports and the bridge."""
