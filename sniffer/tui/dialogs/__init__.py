"""Windows that open over a screen and return an answer."""
