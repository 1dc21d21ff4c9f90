"""A catalogue for each language but English, and the tool that finds what it must hold."""
