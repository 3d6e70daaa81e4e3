"""From the answers in a frame to the index of a state."""
