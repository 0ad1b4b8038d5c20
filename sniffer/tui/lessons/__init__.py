"""The lessons' screens: the list of them, and the viewer with a lesson's panel below it."""
