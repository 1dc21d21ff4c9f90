"""Excel's functions in terms of a few basic ones, so that the plain and the compiled calculation share them.

`a`, `b`, ... are the arguments and `all` is all of them. MOMENT(k, c, ...) is the sum of (x - c)^k over the numbers.
"""

_DEFINITIONS = {
    "PI 0": "3.141592653589793",
    "TRUE 0": "TRUE",
    "FALSE 0": "FALSE",
    "NA 0": "#N/A",
    "SINGLE 1": "a",
    "POWER 2": "a^b",
    "LOG LOG10 1": "LN(a)/LN(10)",
    "LOG 2": "LN(a)/LN(b)",
    "SQRTPI 1": "SQRT(a*PI())",
    "SIGN 1": "(a+0>0)-(a+0<0)",
    "SINH 1": "(EXP(a)-EXP(-a))/2",
    "COSH 1": "(EXP(a)+EXP(-a))/2",
    "TANH 1": "SIGN(a)*(2/(1+EXP(-2*ABS(a)))-1)",
    "ATANH FISHER 1": "LN((1+a)/(1-a))/2",
    "GAMMA 1": "EXP(GAMMALN(a))",
    "GAMMALN.PRECISE 1": "GAMMALN(a)",
    "NOT 1": "IF(a,FALSE,TRUE)",
    "IF 2": "IF(a,b,FALSE)",
    "IFS 2": "IF(a,b,NA())",
    "IFS 4": "IF(a,b,IFS(c,d))",
    "IFS 6": "IF(a,b,IFS(c,d,e,f))",
    "CHOOSE 3": "IF(a<2,b,c)",
    "CHOOSE 4": "IF(a<2,b,IF(a<3,c,d))",
    "CHOOSE 5": "IF(a<2,b,IF(a<3,c,IF(a<4,d,e)))",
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
    "SUMXMY2 2": "SUMPRODUCT(IF(ISNUMBER(a)*ISNUMBER(b),(a-b)^2,0))",
    "COVAR COVARIANCE.P 2": "SUMPRODUCT((a-AVERAGE(a))*(b-AVERAGE(b)))/COUNT(a)",
    "COVARIANCE.S 2": "COVAR(a,b)*COUNT(a)/(COUNT(a)-1)",
    "CORREL PEARSON 2": "COVAR(a,b)/SQRT(VARP(a)*VARP(b))",
    "RSQ 2": "CORREL(a,b)^2",
    "SLOPE 2": "COVAR(a,b)/VARP(b)",
    "INTERCEPT 2": "AVERAGE(a)-SLOPE(a,b)*AVERAGE(b)",
    "STANDARDIZE 3": "(a-b)/c",
    "PHI 1": "EXP(-(a^2)/2)/SQRT(2*PI())",
    "NORM.S.DIST 2": "IF(b,NORMSDIST(a),PHI(a))",
    # The root is there to refuse a negative spread, as Excel does.
    "NORMDIST NORM.DIST 4": "NORM.S.DIST((a-b)/c,d)/IF(d,1,SQRT(c)^2)",
    "LOGNORM.DIST 4": "NORM.DIST(LN(a),b,c,d)/IF(d,1,a)",
    "NORM.S.INV 1": "NORMSINV(a)",
    "NORMINV NORM.INV 3": "b+c*NORMSINV(a)",
    "ERF ERF.PRECISE 1": "2*NORMSDIST(a*SQRT(2))-1",
    "ERFC ERFC.PRECISE 1": "2*NORMSDIST(-a*SQRT(2))",
    # Excel drops the fraction of the degrees of freedom, so they cannot be solved for through these.
    "T.DIST 3": "IF(c,T.CUMULATIVE(a,TRUNC(b)),T.DENSITY(a,TRUNC(b)))",
    "T.DENSITY 2": "EXP(GAMMALN((b+1)/2)-GAMMALN(b/2)-LN(b*PI())/2-(b+1)/2*LN(1+a^2/b))",
    "T.DIST.RT 2": "T.DIST(-a,b,TRUE)",
    "T.DIST.2T 2": "2*T.DIST.RT(a,b)",
    "TDIST 3": "c*T.DIST.RT(a,b)",
    "EXPONDIST EXPON.DIST 3": "IF(c,1-EXP(-a*b),b*EXP(-a*b))",
    "POISSON POISSON.DIST 3": "IF(c,POISSON.CUMULATIVE(a,b),EXP(a*LN(b)-b-GAMMALN(a+1)))",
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
