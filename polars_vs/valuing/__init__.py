"""From answers to utilities: value sets, their registry and their fitting, responses and scoring.

It may import `base` and `files`.
"""
