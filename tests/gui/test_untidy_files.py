import numpy as np

DAYS = np.busday_offset("2021-01-04", np.arange(60))
PRICES = np.round(100 * np.exp(np.random.default_rng(0).normal(size=(6, 60)).cumsum(axis=1) / 100), 2)


def data_page(user):
    page = user.window.data
    user.window.pages.setCurrentWidget(page)
    user.wait()
    return page


def test_stacked_shares_are_chosen_or_spread(user, tmp_path):
    rows = (
        f"{t * 3},{day},{p}"
        for t, own in zip("ABCDEF", PRICES, strict=True)
        for day, p in zip(DAYS, own, strict=True)
    )
    (path := tmp_path / "shares.csv").write_text("Ticker,Date,Close\n" + "\n".join(rows))
    user.open(path)
    user.click("only BBB")
    assert user.bench.preview.sheet.dataset.column("Close").values.tolist() == PRICES[1].tolist()
    page = data_page(user)
    user.pick(page.guesses["group"], "FFF")
    assert user.bench.document.dataset.column("Close").values.tolist() == PRICES[5].tolist()
    user.pick(page.guesses["group"], "a column for each")
    assert user.bench.document.dataset.column("CCC").values.tolist() == PRICES[2].tolist()
    assert user.bench.preview.trouble is None


def test_a_code_for_no_value_can_be_kept(user, tmp_path):
    values = np.where(np.arange(60) % 20 == 5, 9999, PRICES[0])
    (path := tmp_path / "coded.csv").write_text("Close\n" + "\n".join(map(str, values)))
    user.open(path)
    assert np.isnan(user.bench.document.dataset.columns[0].values).sum() == 3
    user.pick(data_page(user).guesses["missing"], "none")
    assert user.bench.document.dataset.columns[0].values.tolist() == values.tolist()


def test_the_window_asks_when_two_readings_remain(user, tmp_path):
    (path := tmp_path / "unclear.csv").write_text(
        "Date;Kurs\n" + "".join(f"2024-01-{d};14.{200 + d * d % 37}\n" for d in range(10, 30))
    )
    user.open(path)
    assert "Which is right?" in user.banner
    buttons = user.window.banner.buttons
    (thousands,) = (
        b for b in (buttons.itemAt(i).widget() for i in range(buttons.count())) if "comma" in b.text()
    )
    thousands.click()
    user.wait()
    assert (
        user.bench.document.dataset.column("Kurs").values[0] == 14_226
        and user.bench.preview.sheet.data is not None
    )
