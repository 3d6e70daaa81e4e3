"""Finding, reading and installing value sets."""
