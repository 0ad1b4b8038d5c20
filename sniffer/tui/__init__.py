"""The viewer. `app` runs the screens `start` and `viewer`; `session` is what the viewer shows."""
