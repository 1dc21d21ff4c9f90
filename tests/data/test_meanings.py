"""Numbers that are not what they seem: codes, levels, IDs and dates. The figures are simulated."""

import datetime

import numpy as np
import pytest

from engine.data.dataset import iso_date
from engine.data.detection.roles import likely_series
from engine.data.options import ReadOptions
from engine.data.reading import read_text
from engine.data.selection import Selection, select, settle
from engine.report import InputError

RANDOM = np.random.default_rng(1)
RETURNS = np.round(5 * RANDOM.standard_t(4, 200), 2)
PRICES = np.round(9000 * np.exp(RANDOM.normal(0.002, 0.005, 200).cumsum()))
DAYS = [day.item() for day in np.busday_offset("2001-12-03", np.arange(200))]


def read(columns, header=True, **options):
    rows = [list(columns)] * header + list(zip(*columns.values(), strict=True))
    return read_text("\n".join(";".join(map(str, row)) for row in rows), "paste", ReadOptions(**options))


def put(values, places, value):
    values = np.array(values, dtype=float)
    values[places] = value
    return values


def said(dataset, **selection):
    return " ".join(note.text for note in select(dataset, Selection(**selection)).notes)


@pytest.mark.parametrize(
    ("values", "code", "places"),
    [
        *((RETURNS, code, [0, 1, 2, 90]) for code in (-99.99, -99, -999, 999, 9999, 999.9, -88, -999.25)),
        (RETURNS, -99.99, range(150)),
        (RETURNS, -999, [7]),
        (RETURNS, -9998, [7, 9, 50]),
        (RETURNS / 100, -9.99, [7, 8]),
        *((PRICES, code, [180, 190]) for code in (-1, -9, -99, 9999, 99999, 999999999, 0)),
        (PRICES, 0, [*range(5, 200, 7), *range(6, 200, 7)]),
    ],
)
def test_codes_for_no_value(values, code, places):
    columns = {"Date": DAYS, "x": put(values, places, code)}
    np.testing.assert_array_equal(read(columns).column("x").values, put(values, places, np.nan))
    assert f" {code} in {len(places)} of its rows" in said(read(columns))
    np.testing.assert_array_equal(read(columns, missing="none").column("x").values, columns["x"])


@pytest.mark.parametrize(
    "values",
    [
        put(PRICES, [np.abs(PRICES - 9999).argmin()], 9999),
        np.minimum(PRICES, 9999),
        put(RETURNS, [3, 9], -9.99),
        put(RETURNS / 5, [3], -9),
        put(RETURNS, [3, 9, 11], 0),
        put(np.abs(RETURNS), [3, 9, 11], 0),
        put(np.round(np.exp(RANDOM.normal(7, 2, 200))), [3, 9], 9999),
        np.maximum(np.round(np.sin(np.arange(200) / 10) + 0.8, 2), 0),
        put(PRICES, range(60), 0),
        np.arange(200) % 2,
    ],
    ids=range(10),
)
def test_real_values_are_not_taken_for_codes(values):
    column = read({"Date": DAYS, "x": values}).column("x")
    assert column.values.tolist() == values.tolist() and not column.notes


def test_a_code_can_be_given():
    dataset = read({"x": [1.5, 7, 2.5, -3]}, missing="7 -3")
    np.testing.assert_array_equal(dataset.column("x").values, [1.5, np.nan, 2.5, np.nan])
    with pytest.raises(InputError, match="'seven'"):
        ReadOptions(missing="seven")


def test_a_level_is_pointed_out_and_can_be_differenced():
    level = RETURNS.cumsum() - RETURNS.cumsum().mean()
    dataset = read({"Date": DAYS, "x": level, "r": RETURNS})
    assert "level" in said(dataset) and not said(dataset, column="r")
    changes = select(dataset, Selection(kind="difference", x=("r",)))
    np.testing.assert_allclose(changes.y, RETURNS[1:], atol=1e-9)
    assert (changes.first_price, changes.x["r"][0], changes.notes) == (0, RETURNS[1], ())
    assert "level" in said(read({"Yield 10Y": PRICES / 1500}))


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("firm_id", RANDOM.integers(1000, 9000, 200)),
        ("Umur", RANDOM.integers(18, 70, 200)),
        ("age", RANDOM.uniform(18, 70, 200)),
        ("crisis", RANDOM.integers(0, 2, 200)),
        ("weekday", np.arange(200) % 7),
        ("obs", np.arange(200) * 5),
    ],
)
def test_an_id_an_age_or_a_flag_is_not_fitted_unasked(name, values):
    assert settle(read({name: values, "r": RETURNS}), Selection()).column == "r"
    with pytest.raises(InputError, match=f"'{name}' seems to be"):
        settle(read({name: values}), Selection())
    assert "seems to be" in said(read({name: values}), column=name, kind="return")


@pytest.mark.parametrize("order", ["ohlc", "cohl", "lhoc", "ochl"])
def test_the_close_of_bars_without_names(order):
    opens, reach = np.r_[9000, PRICES[:-1]] + np.round(RETURNS), np.round(np.abs(RETURNS))
    bar = {
        "o": opens,
        "h": np.maximum(opens, PRICES) + reach,
        "l": np.minimum(opens, PRICES) - reach,
        "c": PRICES,
    }
    dataset = read({"Date": DAYS, **{key: bar[key] for key in order}, "v": PRICES[::-1]}, header=False)
    (close,) = likely_series(dataset)
    assert dataset.column(close).values.tolist() == PRICES.tolist() and "a close" in said(dataset)


def test_four_quotes_are_no_bar():
    dataset = read({"Date": DAYS, "a": PRICES + 10, "b": PRICES + 50, "c": PRICES - 50, "d": PRICES - 10})
    assert settle(dataset, Selection()).column == "a" and not said(dataset)


MONTHS = [datetime.datetime(2009 + n // 12, n % 12 + 1, 1) for n in range(5, 65)]
QUARTERS = [datetime.datetime(2009 + n // 4, 3 * (n % 4) + 1, 1) for n in range(1, 41)]
WEEKS = [datetime.datetime(2020, 11, 2) + datetime.timedelta(weeks=n) for n in range(60)]
MIDNIGHTS = [datetime.datetime.combine(day, datetime.time()) for day in DAYS]
EARLY = [datetime.datetime(1969, 11, 3) + datetime.timedelta(days=n) for n in range(200)]
HOURS = [datetime.datetime(2018, 3, 5, 22) + datetime.timedelta(hours=n) for n in range(60)]
MINUTES = [datetime.datetime(2018, 3, 5, 23) + datetime.timedelta(minutes=5 * n) for n in range(60)]


def unix(moment):
    return int((moment - datetime.datetime(1970, 1, 1)).total_seconds())


@pytest.mark.parametrize(
    ("moments", "spell"),
    [
        *((MONTHS, form) for form in ("%Y.%m", "%Y,%m", "%Y:%m")),
        (MONTHS, lambda d: float(f"{d:%Y.%m}")),
        (MONTHS, lambda d: float(f"{d.year}.{d.month}")),
        (MONTHS, lambda d: round(d.year + (d.month - 1) / 12, 3)),
        (MONTHS, lambda d: round(d.year + (d.month - 0.5) / 12, 2)),
        *(
            (QUARTERS, lambda d, mark=mark: f"{d.year}{mark}{d.month // 3 + 1}")
            for mark in (".", ":", "-", "")
        ),
        (QUARTERS, lambda d: d.year + (d.month - 1) / 12),
        *((WEEKS, form) for form in ("%G%V", "%G-W%V")),
        *((MIDNIGHTS, form) for form in ("%y%m%d", "%d%m%y", "%m%d%y", "%Y%j", "%d%b%Y:%H:%M:%S")),
        (MIDNIGHTS, lambda d: d.toordinal() + 366),
        (MIDNIGHTS, lambda d: round(d.year + (int(f"{d:%j}") - 1) / 365, 4)),
        (EARLY, unix),
        (EARLY[:50], unix),
        (EARLY[70:], unix),
        (EARLY, lambda d: 1000 * unix(d)),
        (HOURS, "%Y%m%d%H"),
        *((MINUTES, form) for form in ("%Y%m%d %H%M%S", "%Y%m%d %H%M", "%Y%m%dT%H%M%SZ", "%Y%m%d_%H%M")),
        *(
            (MINUTES, form)
            for form in ("%Y%m%d %H%M%S000", "%Y-%m-%d %H%M%S", "%Y%m%d;%H%M%S", "%Y%m%d;%H%M")
        ),
    ],
)
@pytest.mark.parametrize("header", [True, False])
def test_numeric_and_compact_dates(moments, spell, header):
    cells = [moment.strftime(spell) if isinstance(spell, str) else spell(moment) for moment in moments]
    name = "Date;Time" if ";" in str(cells[0]) else "Date"
    dataset = read({name: cells, "x": PRICES[: len(cells)] + 0.5}, header)
    assert dataset.dates.tolist() == moments


def test_days_under_an_unknown_name_after_an_id():
    dataset = read({"k": [7] * 200, "DlyCalDt": [f"{day:%Y%m%d}" for day in DAYS], "x": PRICES})
    assert iso_date(dataset.dates[0]) == "2001-12-03"


@pytest.mark.parametrize("scale", [0.2, 1, 5, 20, 200, 2000, -1e5, 2e5])
def test_prices_are_not_taken_for_dates(scale):
    assert read({"a": np.round(PRICES * scale, 2), "b": PRICES}, header=False).dates is None


@pytest.mark.parametrize("step", [1, 7, 30])
def test_serials_that_could_spell_a_month_day_and_year(step):
    dataset = read({"Date": 40560 + step * np.arange(60), "x": PRICES[:60]})
    assert iso_date(dataset.dates[0]) == "2011-01-17"


def test_a_compact_date_and_a_price_parted_by_a_space():
    dataset = read_text("\n".join(f"{day:%Y%m%d} {1200 + n}" for n, day in enumerate(DAYS[:30])), "paste")
    assert dataset.columns[0].values[-1] == 1229


@pytest.mark.parametrize("month", ["Juill", "juil.", "Tem", "lipiec", "июля"])
def test_more_names_of_months(month):
    assert iso_date(read({"Date": [f"{month} 2021"], "x": [1.5]}).dates[0]) == "2021-07-01"
