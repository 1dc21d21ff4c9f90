"""A workbook of formulas of every kind, on made-up numbers, and LibreOffice to calculate and convert it."""

import io
import zipfile

import openpyxl
import xlsxwriter

from engine.workbook.cells.values import CellError
from engine.workbook.formats.prefixes import with_prefixes
from engine.workbook.formats.xlsx import address_of
from tests.files.test_recalculation import office

DATA = {
    "A": [1.5, -0.25, 3, 0.75, -2, 4.5, 0.5, 2],
    "B": [2, 0.5, 2.5, 1, 0.25, 7, 3, 1.25],
    "C": [None, 1, "text", 4, None, -3, "", 2.5],
    "D": [10, 20, 30, 40, 50, 60, 70, 80],
    "E": ["ant", "Bee", "cat", "dog", "ant", "a*t", "eel", "fox"],
    "F": [1, "=1/0", 2, "=NA()"],
    "G": [45351, 2, 0.05],
}
NAMES = {
    "omega": "=Data!$G$3",
    "returns": "=Data!$A$1:$A$8",
    "half": "=0.5",
    "twice": "=2*omega",
    "both": "=Data!$A$1:$A$2,Data!$B$3",
    "grown": "=OFFSET(Data!$A$1,0,0,COUNT(Data!$A$1:$A$8),1)",
    "Data!own": "=Data!$B$1",
    "'Other sheet'!own": "='Other sheet'!$A$2",
    "Data!solver_adj": "=Data!$G$2:$G$3,Data!$A$1",
    "Data!solver_rhs1": "=0.00001",
}
IN_LINE = ["A1:A8*2", "LN(B:B)", "returns+1", "SUM(A1:A8*2)", "MATCH(D1:D8,D1:D8,0)", "A1:B1", "ROW(A3:A8)"]
"""They come first, so that each stands beside the data, and takes the cell in its own row."""
FORMULAS = r"""
-2^2 ; 2^3^2 ; 2^-1 ; 2*-3 ; 1-2-3 ; 1-(2-3) ; 8/4/2 ; 8/(4/2) ; -A1^2 ; -(A1^2) ; 0-A1^2 ; --A2 ; +A2 ; 50%^2 ; -A1%
1+2&3 ; 1&2+3 ; 1+2=3 ; "a"&1/4 ; 1E-3+.5 ; 1.5E+20 ; 70000 ; (((1))) ; 1 + 2 * ( 3 ) ; SUM( A1 , B1 )
"say ""hi"" €" ; 0.1+0.2=0.3 ; 1<>1 ; 1<=1 ; 2>=3 ; "a"<"B" ; "a"="A" ; 9<"a" ; C1=0 ; C1="" ; C1<1 ; C1 ; C1+1
C1&"x" ; C3+1 ; "" ; TRUE ; "3"+1 ; "50%"+0 ; "1_0"+0 ; 0.00001&"" ; (1/3)&"" ; 1/0 ; F2+1 ; #N/A ; SQRT(-1) ; LN(0)
EXP(1000) ; (-8)^0.5 ; IF(A1>0,1,1/0) ; IF(A2>0,1) ; IF(C1,1,2) ; IF(F2,1,2) ; IF(A1,,2)
IF(A1<0,"x",IF(A2<0,"y","z")) ; IFERROR(F2,7) ; IFERROR(A1,7) ; IFNA(F4,1) ; IFNA(F2,1)
IFS(A1<0,1,A2>0,2,A3<0,3,TRUE,4) ; IFS(A1<0,1) ; CHOOSE(2.5,7,8,9) ; CHOOSE(4,7,8,9) ; CHOOSE(0,7) ; AND(A1>0,B1>0)
AND(A1:A8) ; AND(E1:E2) ; OR(A2>0,A5>0) ; OR(C1:C4) ; NOT(A1) ; TRUE() ; FALSE() ; NA() ; PI() ; ISNUMBER(A1)
ISNUMBER(C1) ; ISTEXT(C3) ; ISNONTEXT(C1) ; ISBLANK(C1) ; ISERROR(F2) ; ISERR(F2) ; ISERR(F4) ; ISNA(F4)
ISLOGICAL(1>0) ; N(C3) ; N(A1) ; VALUE("2.5") ; LEN(E1) ; LEFT(E1) ; LEFT(E1,2) ; RIGHT(E1) ; RIGHT(E1,2)
RIGHT(E1,9) ; MID(E2,2,5) ; TRIM("  a  b ") ; CONCATENATE(E1,1,"-",A2) ; YEAR(G1) ; MONTH(G1) ; DAY(G1+0.9)
DATE(2024,14,-1) ; WEEKDAY(G1) ; WEEKDAY(G1,2) ; WEEKDAY(G1,3) ; WEEKDAY(G1,13) ; ABS(A2) ; SQRT(B1) ; SQRTPI(2)
LN(B1) ; EXP(A2) ; POWER(B1,A2) ; LOG(B1) ; LOG10(B1) ; LOG(8,2) ; SIGN(A2) ; SIGN(C1) ; SIN(1) ; COS(1) ; TAN(1)
ASIN(0.3) ; ACOS(0.3) ; ATAN(2) ; SINH(A2) ; COSH(A2) ; TANH(A2) ; TANH(900) ; ASINH(A2) ; ACOSH(2) ; ATANH(A2)
FISHER(A2) ; FISHERINV(A2) ; GAMMA(4.5) ; GAMMALN(0.3) ; GAMMALN.PRECISE(7) ; GAMMALN(-1) ; FACT(5.9) ; COMBIN(20,7)
MOD(-7,3) ; MOD(7.5,-2) ; MOD(1,0) ; INT(-2.5) ; TRUNC(-2.57) ; TRUNC(0.29,2) ; ROUND(2.675,2) ; ROUND(-2.5,0)
ROUND(1250,-2) ; ROUNDUP(-0.1-0.2,1) ; ROUNDDOWN(-2.59,1) ; SUM(A1:A8) ; SUM(C1:C8) ; SUM(A1:B8,3,C3) ; SUM(A:A)
SUM(F1:F3) ; SUM((A1:A2,B3)) ; SUM(A8:A1) ; SUM(A1:A2:B3) ; SUMSQ(C1:C8) ; PRODUCT(C1:C8) ; PRODUCT(E1:E2)
COUNT(C1:C8,F1:F4) ; COUNT(1,"2","x") ; COUNTA(A1:A9,E1) ; MIN(C1:C8) ; MAX(A2,A5) ; MAX(E1:E2) ; AVERAGE(C1:C8)
AVERAGE(E1:E2) ; MEDIAN(A1:A8) ; GEOMEAN(B1:B8) ; DEVSQ(C1:C8) ; AVEDEV(C1:C8) ; VAR(C1:C8) ; VAR.S(A1:A8)
VARP(A1:A8) ; VAR.P(A1:B8) ; VAR(A1) ; STDEV(A1:A8) ; STDEV.S(1,2,4) ; STDEVP(A1:A8) ; STDEV.P(C:C) ; SKEW(A1:A8)
SKEW.P(A1:A8) ; KURT(A1:A8) ; SMALL(A1:A8,2) ; LARGE(C1:C8,2) ; LARGE(A1:A8,9) ; PERCENTILE(A1:A8,0.05)
PERCENTILE.INC(A1:A8,1) ; PERCENTILE.EXC(A1:A8,0.3) ; PERCENTILE.EXC(A1:A8,0.01) ; QUARTILE(A1:A8,1)
QUARTILE.INC(A1:A8,3) ; QUARTILE.EXC(A1:A8,1) ; RANK(3,A1:A8) ; RANK.EQ(3,A1:A8,1) ; SUMXMY2(A1:A8,B1:B8)
COVAR(A1:A8,C1:C8) ; COVARIANCE.P(A1:A8,B1:B8) ; COVARIANCE.S(C1:C8,B1:B8) ; CORREL(A1:A8,C1:C8) ; CORREL(A1:A7,A2:A8)
CORREL(A1:A4,F1:F4) ; PEARSON(A:A,B:B) ; RSQ(A1:A8,B1:B8) ; SLOPE(C1:C8,A1:A8) ; INTERCEPT(A1:A8,C1:C8)
FORECAST(2,A1:A8,B1:B8) ; STEYX(A1:A8,C1:C8) ; SUMPRODUCT(A1:A8,C1:C8) ; SUMPRODUCT(A1:A8^2/B1:B8)
SUMPRODUCT((A1:A8<0)*B1:B8) ; SUMPRODUCT(--(A1:A5000=0)) ; SUMPRODUCT(A1:A8-AVERAGE(A1:A8),B1:B8)
SUMPRODUCT(A1:A3,B1:B4) ; SUMPRODUCT(A1:A8*A1:B1) ; SUMPRODUCT(LN(B1:B8))
SUMPRODUCT(0.94^(ROW(A8)-ROW(A1:A8)),A1:A8) ; SUMPRODUCT(ROW(INDIRECT("1:2000"))) ; SUMPRODUCT(COLUMN(B1:D1))
SUM({1,2;3,-4}) ; SUMPRODUCT(A1:A3,{0.5;0.3;0.2}) ; SUM(A1*{1,2}) ; INDEX({1,2;3,4},2,1) ; MATCH("b",{"a","b"},0)
SUMPRODUCT(SMALL(A1:A8,{1,2})) ; SUM(IF(A1>0,A1:A8,B1:B8)) ; SUM(CHOOSE(2,A1:A8,B1:B8)) ; MDETERM(A1:B2)
COUNTIF(A1:A8,">0") ; COUNTIF(A1:A8,"<="&A4) ; COUNTIF(A1:A8,3) ; COUNTIF(A1:A8,B1) ; COUNTIF(E1:E8,"ANT")
COUNTIF(E:E,"a*") ; COUNTIF(E1:E8,"a~*t") ; COUNTIF(E1:E8,"?e?") ; COUNTIF(E1:E8,">c") ; COUNTIF(C1:C6,"<>1")
COUNTIF(C1:C6,"<>") ; COUNTBLANK(A1:A900) ; COUNTIFS(A1:A8,">0",B1:B8,"<2") ; SUMIF(A1:A8,"<0")
SUMIF(E1:E8,"ant",B1:B8) ; SUMIF(A1:A8,">1",B1) ; SUMIF(F1:F4,">0") ; SUMIFS(D1:D8,A1:A8,">0",B1:B8,"<2")
AVERAGEIF(A1:A8,"<"&PERCENTILE(A1:A8,0.3)) ; AVERAGEIF(A1:A8,">0",C1:C8) ; AVERAGEIF(A1:A8,">9")
AVERAGEIFS(D1:D8,A1:A8,">0") ; STANDARDIZE(1,2,3) ; STANDARDIZE(1,2,-3) ; PHI(A1) ; GAUSS(A1) ; NORMSDIST(-6)
NORM.S.DIST(A2,TRUE) ; NORM.S.DIST(A2,FALSE) ; NORMDIST(1,2,3,0) ; NORM.DIST(1,2,3,TRUE) ; NORM.DIST(1,2,-3,TRUE)
NORMDIST(1,2,-3,FALSE) ; NORMSINV(0.01) ; NORM.S.INV(1) ; NORMINV(0.2,1,2) ; NORM.INV(0.2,1,-2)
LOGNORM.DIST(2,1,3,FALSE) ; LOGNORM.DIST(2,1,3,TRUE) ; LOGNORMDIST(2,1,3) ; LOGINV(0.2,1,3) ; LOGNORM.INV(0.2,1,3)
ERF(A2) ; ERF.PRECISE(1) ; ERFC(3) ; ERFC.PRECISE(A2) ; T.DIST(A5,5.7,FALSE) ; T.DIST(A5,5.7,TRUE)
T.DIST(1,0.5,FALSE) ; T.DIST(1,0.5,TRUE) ; T.DIST.RT(-1,4) ; T.DIST.2T(2,4) ; T.DIST.2T(-2,4) ; TDIST(2,4,1)
TDIST(2,4,2) ; TDIST(2,4,3) ; T.INV(0.01,5.5) ; TINV(0.05,9) ; T.INV.2T(0.05,9) ; CHIDIST(3.84,1)
CHISQ.DIST.RT(90,4.5) ; CHIDIST(-1E-9,0) ; CHISQ.DIST(3,5,TRUE) ; CHISQ.DIST(3,5,FALSE) ; CHIINV(0.05,2)
CHISQ.INV.RT(0.01,7) ; CHISQ.INV(0.01,7) ; FDIST(2,3,9) ; F.DIST.RT(2,3,9) ; FINV(0.05,3,9) ; F.INV.RT(0.05,3,9)
F.INV(0.05,3,9) ; GAMMADIST(2,3,1.5,FALSE) ; GAMMA.DIST(2,3,1.5,TRUE) ; GAMMAINV(0.2,3,2) ; GAMMA.INV(0.2,3,2)
WEIBULL(2,1.5,3,FALSE) ; WEIBULL.DIST(2,1.5,3,TRUE) ; EXPONDIST(2,0.5,FALSE) ; EXPON.DIST(2,0.5,TRUE)
EXPON.DIST(2,-1,FALSE) ; POISSON(3.5,2,FALSE) ; POISSON.DIST(3,2,TRUE) ; BINOMDIST(4,2500,0.01,FALSE)
BINOM.DIST(4,250,0.01,TRUE) ; BINOMDIST(5,5,0.3,TRUE) ; MATCH(35,D1:D8) ; MATCH(5,D1:D8) ; MATCH(3,A1:A8,0)
MATCH("bee",E:E,0) ; MATCH("d*",E1:E8,0) ; MATCH(2,{3,2.5,1},-1) ; VLOOKUP(35,D1:E8,2) ; VLOOKUP(35,D1:E8,2,FALSE)
VLOOKUP(30,D:E,2,0) ; VLOOKUP(30,D1:E8,3) ; VLOOKUP(30,D1:E8,0) ; HLOOKUP(2,A1:B8,3,0) ; INDEX(A1:B8,3,2)
INDEX(A:A,3) ; INDEX(A1:D1,2) ; INDEX(A1:A8,9) ; SUM(INDEX(A1:B8,0,2)) ; SUM(A2:INDEX(A1:A8,G2+2))
INDEX(E1:E8,MATCH(MAX(A1:A8),A1:A8,0)) ; OFFSET(A1,G2,1) ; SUM(OFFSET(A1,1,0,3)) ; SUM(OFFSET(A1:A3,,1))
SUM(OFFSET(A1,0,0,,2)) ; OFFSET(A1,-1,0) ; SUM(OFFSET(A1,0,0,0,1)) ; INDEX(D1:D8,MATCH(7,B1:B8,0)) ; INDIRECT("B"&G2)
SUM(INDIRECT("'Other sheet'!A1:A2",TRUE)) ; ROW() ; COLUMN() ; ROW(B5) ; COLUMN(D1) ; ROWS(A1:B8) ; COLUMNS(A1:B8)
ROWS(grown) ; omega ; OMEGA*half ; twice ; SUM(returns) ; AVERAGE(grown) ; own ; 'Other sheet'!own ; 'Other sheet'!A1
SUM('Other sheet'!$A$1:A2) ; Data!A$1+$B2 ; 'It''s'!A1 ; {SUM(A1:A8*B1:B8)} ; {AVERAGE(IF(A1:A8<0,A1:A8))}
{MAX(ABS(A1:A8))} ; {SUM(IF(ISNUMBER(F1:F4),F1:F4))} ; {MMULT(TRANSPOSE(A1:A8),B1:B8)}
{SUM(MMULT(MINVERSE(A1:B2),D1:D2))} ; {INDEX(A1:A8*2,3)} ; {MATCH(1,(A1:A8>2)*(B1:B8>3),0)} ; {STDEV(LN(D2:D8/D1:D7))}
{SUM(IFERROR(1/F1:F4,0))} ; {MMULT(A1:A2,B1:B2)}
MATCH(9E+300,C1:C8) ; MATCH(4,C1:C5) ; MATCH(80,D:D) ; MATCH(10,D1:D8)
"""
IN_TABLES = [
    "SUM(Prices[Close])",
    "SUM(Prices[[Open]:[Close]])",
    "Prices[[#Headers],[Close]]",
    "ROWS(Prices[Open])",
]
ONLY_IN_XLSX = [*IN_TABLES, "SUM('Other sheet'!1:2)", "#REF!+1"]
"""LibreOffice cannot write these to an xls."""
ALL = IN_LINE + [text for line in FORMULAS.strip().split("\n") for text in line.split(" ; ")] + ONLY_IN_XLSX
COLUMN = 10
"""Of the formulas, on the first sheet."""


def calculations(formulas=ALL):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        data, other, third = map(book.add_worksheet, ("Data", "Other sheet", "It's"))
        for letter, values in DATA.items():
            data.write_column(f"{letter}1", values)
        data.write("G1", DATA["G"][0], book.add_format({"num_format": "yyyy-mm-dd", "bold": True}))
        data.set_column("E:E", 30)
        for row, text in enumerate(formulas):
            if text[0] == "{":
                data.write_array_formula(
                    row, COLUMN - 1, row, COLUMN - 1, with_prefixes(text[1:-1]), None, ""
                )
            else:
                data.write_formula(row, COLUMN - 1, with_prefixes(text), None, "")
        other.write_column("A1", [11, 13])
        gain = {"header": "Gain", "formula": "Prices[@[Close]]/Prices[@[Open]]"}
        columns = [{"header": "Open"}, {"header": "Close"}, gain]
        other.add_table("C4:E6", {"name": "Prices", "columns": columns, "data": [[2, 3], [5, 7]]})
        other.write_array_formula("G4:H6", "Data!A1:A3*Data!A1:B1", None, "")
        for row in range(10, 40):  # An xls shares these.
            last = f"B{row - 1}"
            other.write_formula(f"B{row}", f"$A$1*0.1+{last}*Data!$G$3+SUM(B$8:{last})/99+Data!A{row - 9}")
            other.write_formula(f"C{row}", f"B{row}-SUM(A{row - 2}:B{row + 1})+$A$2")
        third.write_column("A1", [17, True, "é€" * 5000, "x" * 9000])
        third.write_formula("B1", "A4", None, "")
        third.hide()
        for name, text in NAMES.items():
            book.define_name(name, text)
    return file.getvalue()


def converted(folder, files, ending="xlsx"):
    """By LibreOffice, which calculates the formulas that have no saved value."""
    paths = [folder / f"{i}.xlsx" for i in range(len(files))]
    for path, content in zip(paths, files, strict=True):
        path.write_bytes(content)
    office(folder, paths, ending)
    return [(folder / "done" / f"{path.stem}.{ending}").read_bytes() for path in paths]


def without_values(content):
    openpyxl.load_workbook(io.BytesIO(content)).save(file := io.BytesIO())
    return file.getvalue()


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def with_rows(rows):
    """An xlsx whose first sheet has this XML."""
    parts = parts_of(calculations([]))
    sheet = parts[name := "xl/worksheets/sheet1.xml"].decode()
    head, tail = sheet.partition("<sheetData>")[0], sheet.partition("</sheetData>")[2]
    return zipped(parts | {name: f"{head}<sheetData>{rows}</sheetData>{tail}"})


def at(text, sheet=0):
    return address_of(sheet, text)


def shown(value):
    """Such that errors compare by their codes."""
    return ("error", value.code) if isinstance(value, CellError) else value
