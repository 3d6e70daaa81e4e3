"""From a user's choices to what they read: a plan, its results, and their document.

`plans/` declares every choice, `running/` calls the estimators, and `document/` words and renders
their tables. It may import `base`, `files`, `valuing`, `analysis` and `plot`.
"""
