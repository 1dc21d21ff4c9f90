"""What column names, months and placeholders are called in the languages our users' files come in."""

import re
import unicodedata


def plain(text: str) -> str:
    """Lower-case words without accents or punctuation, so that 'Adj. Close*' is 'adj close'."""
    letters = (c for c in unicodedata.normalize("NFKD", text.casefold()) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters)))


def _words(text: str) -> frozenset[str]:
    return frozenset(plain(word) for word in text.split(","))


def mentions(name: str, words: frozenset[str]) -> bool:
    padded = f" {plain(name)} "
    return any(f" {word} " in padded for word in words)


ADJUSTED_CLOSE = _words("adj close, adjclose, adjusted close, adjusted, close adj, penutupan disesuaikan")
CLOSE = _words(
    "close, closing, last, settle, terakhir, penutupan, tutup, schluss, schlusskurs, zuletzt, clôture,"
    "dernier, cierre, último, fechamento, chiusura, slot, slotkoers, kapanış, zamknięcie, закрытие,"
    "收盘, 收盘价, 終値, 종가"
)
PRICE = _words("price, prc, harga, kurs, preis, prix, cours, precio, preço, prezzo, koers, fiyat, цена, 价格")
NOT_A_LEVEL = _words(
    "change, chg, perubahan, return, returns, ret, volume, vol, previous, prev, sebelumnya, time, date,"
    "tanggal, update, updated, code, kode"
)
INTEREST = _words(
    "yield, yields, ytm, spread, interest, inflation, imbal hasil, bunga, inflasi, bi rate, jibor, libor,"
    "euribor, rendite, zins, rendement"
)
HIGH = _words("high, highest, tertinggi, hoch, haut, máximo, máxima, massimo, hoog, 最高价, 高値")
LOW = _words("low, lowest, terendah, tief, bas, mínimo, mínima, laag, 最低价, 安値")
_SQUARED = _words("variance, var, squared, varians, variansi")
COUNTER = _words("no, nr, nomor, num, number, id, obs, index, row, t, n")
IDENTIFIER = _words(
    "id, ticker, tic, symbol, permno, permco, gvkey, cusip, isin, sedol, ric, secid, code, kode, emiten, nomor,"
    "nim, nik, nip, npm, zip, postcode, phone, respondent, responden, siccd, shrcd, exchcd"
)
SECURITY = _words(
    "stock, share, saham, firm, company, perusahaan, security, asset, currency, mata uang, coin"
)
AGE = _words("age, umur, usia, edad, idade, leeftijd")
FLAG = _words(
    "flag, dummy, sex, gender, jenis kelamin, status, category, kategori, group, kelompok, class, kelas"
)
METADATA = _words(
    "unit, units, satuan, einheit, unité, unidad, multiplier, dimension, decimals, dezimalstellen, source,"
    "sumber, quelle, fuente, fonte, publisher, herausgeber, frequency, frekuensi, frequenz, fréquence,"
    "retrieved, downloaded, download, accessed, extracted, exported, printed, generated, updated, update,"
    "diunduh, diakses, diperbarui, dicetak, abgerufen, stand, mise à jour, note, notes, catatan, comment,"
    "kommentar, bemerkung, copyright, seasonal adjustment, time format code"
)
NAME = _words(
    "name, title, series, description, ticker, nama, judul, titel, reihe, nom, titre, série, nombre"
)
SAME_ROW_DATE = _words(
    "settle, settles, settlement, expiry, expiration, maturity, value, end, close, due, pay, payment, ex, record,"
    "report, release, update, updated, jatuh tempo, setelmen, akhir, valuta"
)
TIME = _words("time, hour, hr, hhmm, hhmmss, jam, waktu, pukul, zeit, uhrzeit, heure, hora")
YEAR = _words("year, yr, tahun, thn, jahr, année, año, anno, jaar")
MONTH = _words("month, mon, bulan, bln, monat, mois, mes, mese, maand")
QUARTER = _words("quarter, qtr, triwulan, kuartal, tw")
DAY = _words("day, hari, tanggal, tgl, tag, jour, día, giorno, dag, date")
DATE = _words(
    "date, dates, datetime, timestamp, time, period, day, month, week, unix, epoch, tanggal, tgl, waktu,"
    "yyyymm, yyyymmdd, yymmdd, yearmonth, caldt, periode, bulan, tarikh, datum, fecha, tarih, дата, 日期, 日付, 날짜"
)
CALENDAR_PART = YEAR | MONTH | QUARTER | DAY | TIME | _words("week, weekday, minggu, pekan, minute, menit")
TOTAL = _words(
    "total, grand total, sum, jumlah, average, avg, mean, rata rata, rerata, median, min, max, minimum,"
    "maximum, maksimum, stdev, std, std dev, sd, standard deviation, simpangan baku, standar deviasi,"
    "variance, varians, count, annual, tahunan, highest, lowest, tertinggi, terendah"
)
PARAMETER = _words("omega, alpha, alfa, beta, gamma, lambda, mu, sigma, skewness, kurtosis, likelihood")
CONTINUED = _words("continued, cont, lanjutan, sambungan, tahun, year, bulan, month, part, bagian")
MISSING = _words("na, n a, nan, nat, null, none, nil, nd, n d, missing, kosong, tidak ada, libur, holiday")

_MONTH_NAMES = (
    "january, jan, januari, januar, janvier, janv, enero, ene, janeiro, gennaio, gen, jänner",
    "february, feb, februari, pebruari, peb, febr, februar, février, févr, fév, febrero, fevereiro, febbraio",
    "march, mar, maret, mrt, mac, märz, mär, mrz, mars, marzo, março, maart",
    "april, apr, avril, avr, abril, abr, aprile",
    "may, mei, mai, mayo, maio, maggio, mag",
    "june, jun, juni, juin, junio, junho, giugno, giu",
    "july, jul, juli, julai, juillet, juil, julio, julho, luglio, lug",
    "august, aug, agustus, agu, agt, ags, agus, agst, agust, ogos, août, agosto, ago, augustus",
    "september, sep, sept, septembre, septiembre, setembro, set, settembre",
    "october, oct, oktober, okt, octobre, octubre, outubro, out, ottobre, ott",
    "november, nov, nopember, nop, novembre, noviembre, novembro",
    "december, dec, desember, des, disember, dis, dezember, dez, décembre, diciembre, dic, dezembro,dicembre",
)
_MORE_MONTH_NAMES = (
    "ocak, oca, styczeń, sty, январь, января, янв",
    "şubat, şub, luty, lut, февраль, февраля, фев",
    "mart, marzec, marts, март, марта, мар",
    "nisan, nis, kwiecień, kwi, апрель, апреля, апр",
    "mayıs, maj, май, мая",
    "haziran, haz, czerwiec, cze, июнь, июня, июн",
    "temmuz, tem, lipiec, lip, июль, июля, июл",
    "ağustos, aoû, sierpień, sie, augusti, август, августа, авг",
    "eylül, eyl, wrzesień, wrz, сентябрь, сентября, сен",
    "ekim, eki, październik, paź, октябрь, октября, окт",
    "kasım, kas, listopad, lis, ноябрь, ноября, ноя",
    "aralık, ara, grudzień, gru, декабрь, декабря, дек",
)
# A name may be cut anywhere after its fourth letter, as in 'Juill' and 'Septem'.
MONTHS = {
    name[:length]: number
    for number, names in enumerate(zip(_MONTH_NAMES, _MORE_MONTH_NAMES, strict=True), 1)
    for name in _words(",".join(names))
    for length in range(min(len(name), 4), len(name) + 1)
}
WEEKDAYS = _words(
    "monday, tuesday, wednesday, thursday, friday, saturday, sunday, mon, tue, tues, wed, thu, thur, thurs,"
    "fri, sat, sun, senin, selasa, rabu, kamis, jumat, sabtu, minggu, ahad, sen, sel, rab, kam, jum, sab,"
    "min, montag, dienstag, mittwoch, donnerstag, freitag, samstag, sonntag"
)


def is_missing(text: str) -> bool:
    """A placeholder for no value: a word for it, bare punctuation, or one of Excel's errors."""
    words = plain(text)
    return not words or words in MISSING or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A.*", text.strip()) is not None


def price_rank(name: str) -> int | None:
    """0 for an adjusted close, 1 for a close, 2 for another price, None for any other name."""
    if "%" in name or mentions(name, NOT_A_LEVEL):
        return None
    ranked = (ADJUSTED_CLOSE, CLOSE, PRICE)
    return next((rank for rank, words in enumerate(ranked) if mentions(name, words)), None)


def names_identifier(name: str) -> bool:
    """Such as 'PERMNO', 'firm_id' or 'StockID'. 'BBCA ID Equity' and 'ID exports' are about Indonesia."""
    parts = plain(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).split()
    return bool(parts) and (parts[-1] in IDENTIFIER or parts[0] in IDENTIFIER - {"id"})


def names_security(name: str) -> bool:
    return names_identifier(name) or mentions(name, SECURITY)


def names_realized(name: str) -> bool:
    """Such as 'rv', 'RV10', 'medRV' or 'realized volatility'. A variance is not what is meant."""
    measure = r"\b(rv|bv|bpv|medrv|minrv|rk|realized|realised|terealisasi)\d*\b"
    return re.search(measure, plain(name)) is not None and not mentions(name, _SQUARED)
