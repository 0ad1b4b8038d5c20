"""The synthetic sample captures and the lessons."""
