"""What a protocol is described with: layouts, codings, devices, checksums, envelopes and bodies."""
