"""The teaching side: the frame builder, the protocol reference and the lessons."""
