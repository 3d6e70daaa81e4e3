"""The base: errors, notices, checks, frames, threads and instruments. It imports no other wing."""
