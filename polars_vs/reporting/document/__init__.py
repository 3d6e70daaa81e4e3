"""What a user reads: one set of sections made of blocks, and a renderer for each medium.

`privacy` takes patients out of a study's tables, `sections` turns those into `blocks`, and
`text`, `html`, `word` and `excel` lay the blocks out. A renderer computes and chooses nothing.
"""
