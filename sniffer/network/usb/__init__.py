"""Serial lines inside USB captures."""
