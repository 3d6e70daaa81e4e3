"""Each module gives the blocks of one or two sections, from a study's `Material`."""
