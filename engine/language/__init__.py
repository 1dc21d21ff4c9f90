"""Other languages. The engine writes English, and its texts are translated where they are shown.

So JSON, formulas and stored results are the same in every language, and an old project opens in the new one.
"""
