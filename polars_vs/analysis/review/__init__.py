"""The review of the data against the analysis. Its findings are notices, and change no result.

A `Study` says what the analysis does with each column, and `Review` runs every check on the rows as
the user gave them, before anything is left out or imputed. It imports nothing else of this wing, so
every method can call it.
"""
