"""Other languages. The engine's messages are English, and are translated where they are shown.

So JSON, formulas and stored results are the same in every language, and a project opens in any of them.
"""
