"""What the lower half of the viewer can show."""
