/* What likelihoods need beyond the language's operations, and the step of a tape. */

/* The difference of two large log-gammas would lose its digits, so Stirling's series gives it directly. */
static double log_beta(double a, double b) {
    if (a > b) return log_beta(b, a);
    if (b < 1e4) return lgamma(a) + lgamma(b) - lgamma(a + b);
    return lgamma(a) + a - a * log(b) - (a + b - 0.5) * log1p(a / b) + (1 / b - 1 / (a + b)) / 12;
}

static double digamma(double x) {
    double shift = 0;
    if (!(x > 0)) return NAN;
    for (; x < 12; x++) shift += 1 / x;
    double u = 1 / (x * x);
    return log(x) - 0.5 / x - u * (1.0 / 12 - u * (1.0 / 120 - u * (1.0 / 252 - u * (1.0 / 240 - u / 132)))) - shift;
}

OUTLINE real log1p_(real a) { return EACH_LANE(log1p(lane(a, i))); }
OUTLINE real gammaln_(real a) { return EACH_LANE(lgamma(lane(a, i))); }
OUTLINE real digamma_(real a) { return EACH_LANE(digamma(lane(a, i))); }
OUTLINE real betaln_(real a, real b) { return EACH_LANE(log_beta(lane(a, i), lane(b, i))); }
INLINE real times_(real a, real b) { return where_(a, a * b, lit(0)); }

INLINE real operate(const int *step, const real *slots) {
    real a = slots[step[1]], b = slots[step[2]], c = slots[step[3]];
    switch (step[0]) {
#include "tape_cases.h"
    }
    return lit(NAN);
}
