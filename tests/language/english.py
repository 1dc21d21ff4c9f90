import re


def english_in(translator, text):
    """The parts of `text` that have no translation, but for what is the same in every language."""
    parts = translator.read(text).unknown
    return [part for part in parts if not _FORMULA.search(part) and set(_WORD.findall(part)) - _SYMBOLS]


_FORMULA = re.compile(r"[*^<>=]|\w[\[(_]")
_WORD = re.compile(r"(?<![A-Za-z])[A-Z]?[a-z]{2,}")
_SYMBOLS = {"ln", "alpha", "beta", "gamma", "delta", "lambda", "omega", "mu", "nu", "xi", "phi", "theta"}
_SYMBOLS |= {"ann", "glar", "glarann", "garch", "har", "lstm", "onnx", "utf", "cp", "gb"}
