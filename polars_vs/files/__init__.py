"""Reading and writing the files that people keep their data in. It imports only `base`.

`reading` finds a file's `source`, and hands it to the reader in `text/`, `excel/` or
`statistical/`. `reshaping` makes one table of a study's several. `writing` saves a table.
"""
