"""From bytes to frames: detection, splitting, recovery from damage, and pairing."""
