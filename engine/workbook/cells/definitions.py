"""Excel's functions in terms of a few basic ones, so that the plain and the compiled calculation share them.

`a`, `b`, ... are the arguments and `all` is all of them. MOMENT(k, c, ...) is the sum of (x - c)^k over the numbers.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache, reduce
from string import ascii_lowercase

from engine.workbook.cells.addresses import Address
from engine.workbook.cells.parser import parse
from engine.workbook.cells.syntax import Call, Constant, Names, Reference, Tree, Unreadable

PRIVATE = frozenset({
    "MOMENT", "NUMBER", "ERROR", "MEETS", "PICKED", "AT.RANK", "POSITIVE", "FREEDOM", "BOTH", "PAIRS", "PAIRED.MEAN",
    "PAIRED.DEVSQ", "CO.MOMENT", "T.DENSITY", "T.CUMULATIVE", "T.QUANTILE", "GAMMA.CUMULATIVE", "GAMMA.TAIL",
    "GAMMA.QUANTILE", "BETA.CUMULATIVE", "BETA.QUANTILE",
})  # fmt: skip
"""Excel has no such functions. In a user's formula, one of these names is a macro's."""

_DEFINITIONS = {
    "PI 0": "3.141592653589793",
    "TRUE 0": "TRUE",
    "FALSE 0": "FALSE",
    "NA 0": "#N/A",
    # The root is there to refuse a negative number, as Excel does.
    "POSITIVE 1": "SQRT(a)^2",
    "POWER 2": "a^b",
    "LOG LOG10 1": "LN(a)/LN(10)",
    "LOG 2": "LN(a)/LN(b)",
    "SQRTPI 1": "SQRT(a*PI())",
    "SIGN 1": "(a+0>0)-(a+0<0)",
    "SINH 1": "(EXP(a)-EXP(-a))/2",
    "COSH 1": "(EXP(a)+EXP(-a))/2",
    "TANH 1": "SIGN(a)*(2/(1+EXP(-2*ABS(a)))-1)",
    "ATANH FISHER 1": "LN((1+a)/(1-a))/2",
    "FISHERINV 1": "TANH(a)",
    "ACOSH 1": "LN(a+SQRT(a^2-1))",
    "TAN 1": "SIN(a)/COS(a)",
    "ACOS 1": "PI()/2-ASIN(a)",
    "ROUNDDOWN 2": "TRUNC(a,b)",
    "COMBIN 2": "ROUND(EXP(GAMMALN(INT(a)+1)-GAMMALN(INT(b)+1)-GAMMALN(INT(a)-INT(b)+1)),0)",
    "LEFT 1": "MID(a,1,1)",
    "LEFT 2": "MID(a,1,b)",
    "RIGHT 1": "RIGHT(a,1)",
    "RIGHT 2": "MID(a,IF(b>LEN(a),1,LEN(a)-INT(b)+1),b)",
    "VALUE 1": "IF(ISLOGICAL(a),#VALUE!,a+0)",
    "XLOOKUP 3": "INDEX(c,MATCH(a,b,0))",
    "ISNONTEXT 1": "NOT(ISTEXT(a))",
    "GAMMA 1": "EXP(GAMMALN(a))",
    "GAMMALN.PRECISE 1": "GAMMALN(a)",
    "NOT 1": "IF(a,FALSE,TRUE)",
    "IF 2": "IF(a,b,FALSE)",
    "IFNA 2": "IF(ISNA(a),b,a)",
    "ISERR 1": "AND(ISERROR(a),NOT(ISNA(a)))",
    "SUM": "MOMENT(1,0,all)",
    "SUMSQ": "MOMENT(2,0,all)",
    "AVERAGE": "SUM(all)/COUNT(all)",
    "DEVSQ": "MOMENT(2,AVERAGE(all),all)",
    "VAR VAR.S": "DEVSQ(all)/(COUNT(all)-1)",
    "VARP VAR.P": "DEVSQ(all)/COUNT(all)",
    "STDEV STDEV.S": "SQRT(VAR(all))",
    "STDEVP STDEV.P": "SQRT(VARP(all))",
    "SKEW": "MOMENT(3,AVERAGE(all),all)/STDEV(all)^3*COUNT(all)/(COUNT(all)-1)/(COUNT(all)-2)",
    "SKEW.P": "MOMENT(3,AVERAGE(all),all)/STDEVP(all)^3/COUNT(all)",
    "KURT": "(MOMENT(4,AVERAGE(all),all)/VAR(all)^2*COUNT(all)*(COUNT(all)+1)/(COUNT(all)-1)-3*(COUNT(all)-1)^2)"
    "/(COUNT(all)-2)/(COUNT(all)-3)",
    "AVEDEV 1": "SUMPRODUCT(IF(ISNUMBER(a),ABS(a-AVERAGE(a)),0))/COUNT(a)",
    "SMALL 2": "AT.RANK(a,INT(b))",
    "LARGE 2": "AT.RANK(a,COUNT(a)+1-ROUNDUP(b,0))",
    "PERCENTILE PERCENTILE.INC 2": "AT.RANK(a,1+b*(COUNT(a)-1))",
    "PERCENTILE.EXC 2": "AT.RANK(a,b*(COUNT(a)+1))",
    "QUARTILE QUARTILE.INC 2": "PERCENTILE(a,INT(b)/4)",
    "QUARTILE.EXC 2": "PERCENTILE.EXC(a,INT(b)/4)",
    "RANK.EQ": "RANK(all)",
    "COUNTIF 2": "COUNTIFS(a,b)",
    "COUNTBLANK 1": 'COUNTIFS(a,"")',
    "SUMIF 2": "SUMIFS(a,a,b)",
    "SUMIF 3": "SUMIFS(c,a,b)",
    "AVERAGEIF 2": "AVERAGEIFS(a,a,b)",
    "AVERAGEIF 3": "AVERAGEIFS(c,a,b)",
    # Functions of two ranges leave out the pairs that lack a number. 0*SUM passes on an error.
    "BOTH 2": "ISNUMBER(a)*ISNUMBER(b)",
    "PAIRS 2": "SUMPRODUCT(BOTH(a,b))+0*SUM(a,b)",
    "PAIRED.MEAN 2": "SUMPRODUCT(IF(BOTH(a,b),a,0))/PAIRS(a,b)",
    "PAIRED.DEVSQ 2": "SUMPRODUCT(IF(BOTH(a,b),(a-PAIRED.MEAN(a,b))^2,0))",
    "CO.MOMENT 2": "SUMPRODUCT(IF(BOTH(a,b),(a-PAIRED.MEAN(a,b))*(b-PAIRED.MEAN(b,a)),0))",
    "SUMXMY2 2": "SUMPRODUCT(IF(BOTH(a,b),(a-b)^2,0))+0*SUM(a,b)",
    "COVAR COVARIANCE.P 2": "CO.MOMENT(a,b)/PAIRS(a,b)",
    "COVARIANCE.S 2": "CO.MOMENT(a,b)/(PAIRS(a,b)-1)",
    "CORREL PEARSON 2": "CO.MOMENT(a,b)/SQRT(PAIRED.DEVSQ(a,b)*PAIRED.DEVSQ(b,a))",
    "RSQ 2": "CORREL(a,b)^2",
    "SLOPE 2": "CO.MOMENT(a,b)/PAIRED.DEVSQ(b,a)",
    "INTERCEPT 2": "FORECAST(0,a,b)",
    "FORECAST FORECAST.LINEAR 3": "PAIRED.MEAN(b,c)+SLOPE(b,c)*(a-PAIRED.MEAN(c,b))",
    "STEYX 2": "SQRT((PAIRED.DEVSQ(a,b)-SLOPE(a,b)*CO.MOMENT(a,b))/(PAIRS(a,b)-2))",
    "STANDARDIZE 3": "(a-b)/POSITIVE(c)",
    "PHI 1": "EXP(-(a^2)/2)/SQRT(2*PI())",
    "NORM.S.DIST 2": "IF(b,NORMSDIST(a),PHI(a))",
    "GAUSS 1": "NORMSDIST(a)-0.5",
    "NORMDIST NORM.DIST 4": "IF(d,NORMSDIST(STANDARDIZE(a,b,c)),PHI((a-b)/c)/POSITIVE(c))",
    "LOGNORM.DIST 4": "NORM.DIST(LN(a),b,c,d)/IF(d,1,a)",
    "LOGNORMDIST 3": "NORM.DIST(LN(a),b,c,TRUE)",
    "NORM.S.INV 1": "NORMSINV(a)",
    "NORMINV NORM.INV 3": "b+POSITIVE(c)*NORMSINV(a)",
    "LOGINV LOGNORM.INV 3": "EXP(NORMINV(a,b,c))",
    "ERF ERF.PRECISE 1": "2*NORMSDIST(a*SQRT(2))-1",
    "ERFC ERFC.PRECISE 1": "2*NORMSDIST(-a*SQRT(2))",
    # Excel drops the fraction of the degrees of freedom, so they cannot be solved for through these.
    "T.DIST 3": "IF(c,T.CUMULATIVE(a,TRUNC(b)),T.DENSITY(a,TRUNC(b)))",
    "T.DENSITY 2": "EXP(GAMMALN((b+1)/2)-GAMMALN(b/2)-LN(b*PI())/2-(b+1)/2*LN(1+a^2/b))",
    "T.DIST.RT 2": "T.DIST(-a,b,TRUE)",
    "T.DIST.2T 2": "2*T.DIST.RT(POSITIVE(a),b)",
    "TDIST 3": "IF(OR(c<1,c>=3),#NUM!,INT(c)*T.DIST.RT(POSITIVE(a),b))",
    "T.INV 2": "T.QUANTILE(a,TRUNC(b))",
    "TINV T.INV.2T 2": "-T.INV(a/2,b)",
    "FREEDOM 1": "IF(a<1,#NUM!,TRUNC(a)/2)",
    "CHIDIST CHISQ.DIST.RT 2": "GAMMA.TAIL(a/2,FREEDOM(b))",
    "CHISQ.DIST 3": "GAMMA.DIST(a,FREEDOM(b),2,c)",
    "CHISQ.INV 2": "GAMMA.INV(a,FREEDOM(b),2)",
    "CHIINV CHISQ.INV.RT 2": "CHISQ.INV(1-a,b)",
    "FDIST F.DIST.RT 3": "BETA.CUMULATIVE(1/(1+a*FREEDOM(b)/FREEDOM(c)),FREEDOM(c),FREEDOM(b))",
    "FINV F.INV.RT 3": "(1/BETA.QUANTILE(a,FREEDOM(c),FREEDOM(b))-1)*FREEDOM(c)/FREEDOM(b)",
    "F.INV 3": "FINV(1-a,b,c)",
    "GAMMADIST GAMMA.DIST 4": "IF(d,GAMMA.CUMULATIVE(a/c,b),EXP((b-1)*LN(a)-a/c-b*LN(c)-GAMMALN(b)))",
    "GAMMAINV GAMMA.INV 3": "POSITIVE(c)*GAMMA.QUANTILE(a,b)",
    "WEIBULL WEIBULL.DIST 4": "IF(d,1-EXP(-((a/c)^b)),b/c*(a/c)^(b-1)*EXP(-((a/c)^b)))",
    "EXPONDIST EXPON.DIST 3": "IF(c,1-EXP(-POSITIVE(a)*POSITIVE(b)),POSITIVE(b)*EXP(-POSITIVE(a)*b))",
    "POISSON POISSON.DIST 3": "IF(c,GAMMA.TAIL(b,INT(a)+1),EXP(INT(a)*LN(b)-b-GAMMALN(INT(a)+1)))",
    "BINOMDIST BINOM.DIST 4": "IF(d,IF(INT(a)=INT(b),1,BETA.CUMULATIVE(1-c,INT(b)-INT(a),INT(a)+1)),"
    "EXP(GAMMALN(INT(b)+1)-GAMMALN(INT(a)+1)-GAMMALN(INT(b)-INT(a)+1)+INT(a)*LN(c)+(INT(b)-INT(a))*LN(1-c)))",
}


def _by_name() -> dict[tuple[str, int | None], str]:
    found: dict[tuple[str, int | None], str] = {}
    for key, text in _DEFINITIONS.items():
        *names, last = key.split()
        count = int(last) if last.isdigit() else None
        found |= {(name, count): text for name in (names if last.isdigit() else [*names, last])}
    return found


DEFINITIONS = _by_name()
"""By name and number of arguments, which is None where any number will do."""
_ALL = Unreadable("all")
_PLACEHOLDERS: dict[str, Tree] = {name: Unreadable(name) for name in ("all", *"abcdef")}


@cache
def _parsed(text: str) -> Tree:
    return parse(text, Address(0, 1, 1), Names(()), _PLACEHOLDERS)


def _filled(text: str, *args: Tree) -> Tree:
    given = dict(zip(ascii_lowercase, args, strict=False))

    def filled(tree: Tree) -> tuple[Tree, ...]:
        if isinstance(tree, Call):
            return (Call(tree.name, tuple(each for arg in tree.args for each in filled(arg))),)
        if isinstance(tree, Unreadable):
            return args if tree == _ALL else (given[tree.text],)
        return (tree,)

    return filled(_parsed(text))[0]


def _first_true(args: tuple[Tree, ...], otherwise: str) -> Tree:
    """Of tests, each followed by its result."""
    found = _parsed(otherwise)
    for test, result in reversed([*zip(args[::2], args[1::2], strict=True)]):
        found = Call("IF", (test, result, found))
    return found


def _chosen(index: Tree, *choices: Tree) -> Tree:
    tests = (Call("<", (index, Constant(i + 1.0))) for i in range(len(choices) + 1))
    pairs = zip(tests, (_parsed("#VALUE!"), *choices), strict=True)
    return _first_true(tuple(each for pair in pairs for each in pair), "#VALUE!")


def _all_met(*args: Tree) -> Tree:
    """Of ranges, each followed by its criterion."""
    tests: list[Tree] = [Call("MEETS", pair) for pair in zip(args[::2], args[1::2], strict=True)]
    return reduce(lambda a, b: Call("*", (a, b)), tests)


def _where(text: str) -> Callable[..., Tree]:
    """`a` is the range to sum, and `b` whether a cell's criteria are met. SUMIF takes only the corner of `a`."""

    def meaning(summed: Tree, tested: Tree, *rest: Tree) -> Tree:
        if _size(summed) != _size(tested):
            summed = _filled("OFFSET(a,0,0,ROWS(b),COLUMNS(b))", summed, tested)
        return _filled(text, summed, _all_met(tested, *rest))

    return meaning


def _size(tree: Tree) -> object:
    if isinstance(tree, Reference) and tree.top.fixed == tree.bottom.fixed:
        return tree.bottom.number - tree.top.number, tree.right - tree.left
    return tree


OF_ANY_LENGTH: dict[str, Callable[..., Tree]] = {
    "IFS": lambda *args: _first_true(args, "#N/A"),
    "CHOOSE": _chosen,
    "CONCATENATE": lambda *args: reduce(lambda a, b: Call("&", (a, b)), args, _parsed('""')),
    "COUNTIFS": lambda *args: _filled("SUMPRODUCT(IF(a,1,0))", _all_met(*args)),
    "SUMIFS": _where("SUMPRODUCT(IF(b,NUMBER(a),0))"),
    "AVERAGEIFS": _where("SUMPRODUCT(IF(b,NUMBER(a),0))/SUMPRODUCT(b*ISNUMBER(a))"),
}


def meaning_of(call: Call) -> Tree | None:
    """One step nearer to the basic functions. None for one of those, and for the wrong number of arguments."""
    if call.name in OF_ANY_LENGTH:
        with suppress(TypeError, ValueError):
            return OF_ANY_LENGTH[call.name](*call.args)
    text = DEFINITIONS.get((call.name, len(call.args))) or DEFINITIONS.get((call.name, None))
    return _filled(text, *call.args) if text else None
