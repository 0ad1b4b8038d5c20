"""What frames add up to: display filters, values, tag names, statistics and the doctor. No I/O but the tag file."""
