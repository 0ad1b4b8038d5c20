"""Taps on a network: an interface, through dumpcap or a raw socket, and the proxy."""
