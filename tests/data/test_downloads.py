"""Real downloads, whose publishers' terms keep them outside the repository."""

import json
from pathlib import Path

import pytest

from engine.data.options import ReadOptions
from engine.data.reading import read_file
from engine.data.selection import Selection
from engine.data.summary import describe

SHARED = Path(__file__).resolve().parents[3] / "shared"
REFERENCE = SHARED / "reference" / "files.json"
CASES = json.loads(REFERENCE.read_text(encoding="utf-8")) if REFERENCE.exists() else []


@pytest.mark.parametrize("case", CASES, ids=[case["name"] for case in CASES])
def test_download(case):
    _, file, *rest = case["args"]
    flags = dict(zip(rest[::2], rest[1::2], strict=True))
    dataset = read_file(SHARED / file, ReadOptions(sheet=flags.get("--sheet")))
    fields = describe(dataset, Selection(flags.get("--column"))).fields
    for key, rule in case["expect"].items():
        found = fields["series"][key.removeprefix("series/")] if "/" in key else fields[key]
        if "near" in rule:
            assert found == pytest.approx(rule["near"], abs=rule["within"], rel=0), key
        else:
            assert found == rule.get("is", rule.get("mentions")), key
