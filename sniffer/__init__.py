"""Taps, capture files, reassembly, analysis, the viewer and the command line."""
