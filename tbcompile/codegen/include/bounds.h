/* Interval arithmetic: each function gives a range that holds every value its arguments can produce.
   The agent engine draws candidates at the top of a hazard's range, and thins them. Needs LANES == 1. */
typedef struct { double low, high; } Range;

INLINE Range between(double low, double high) { return (Range){low, high}; }
INLINE Range exactly(double x) { return between(x, x); }
INLINE Range spanning(double a, double b) { return between(fmin(a, b), fmax(a, b)); }
INLINE Range joined(Range a, Range b) { return between(fmin(a.low, b.low), fmax(a.high, b.high)); }
INLINE int holds_zero(Range x) { return x.low <= 0 && x.high >= 0; }
INLINE int is_zero(Range x) { return x.low == 0 && x.high == 0; }
INLINE double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

INLINE Range bound_add(Range a, Range b) { return between(a.low + b.low, a.high + b.high); }
OUTLINE Range bound_mul(Range a, Range b) {
    return joined(spanning(times(a.low, b.low), times(a.low, b.high)),
                  spanning(times(a.high, b.low), times(a.high, b.high)));
}

OUTLINE Range bound_pow(Range x, Range p) {
    if (p.low != p.high || p.low != floor(p.low)) x.low = fmax(x.low, 0);
    if (x.low < 0 && x.high >= 0 && p.low < 0) return between(-INFINITY, INFINITY);
    Range extremes = joined(spanning(pow(x.low, p.low), pow(x.low, p.high)),
                           spanning(pow(x.high, p.low), pow(x.high, p.high)));
    return x.low < 0 && x.high > 0 ? joined(extremes, exactly(0)) : extremes;
}

INLINE Range bound_exp(Range x) { return between(exp(x.low), exp(x.high)); }
INLINE Range bound_log(Range x) { return between(log(fmax(x.low, 0)), log(x.high)); }
INLINE Range bound_sqrt(Range x) { return between(sqrt(fmax(x.low, 0)), sqrt(x.high)); }
INLINE Range bound_tanh(Range x) { return between(tanh(x.low), tanh(x.high)); }
INLINE Range bound_sin(Range x) { return between(-1, 1); }
INLINE Range bound_cos(Range x) { return between(-1, 1); }
INLINE Range bound_abs(Range x) {
    Range ends = spanning(fabs(x.low), fabs(x.high));
    return between(holds_zero(x) ? 0 : ends.low, ends.high);
}
INLINE Range bound_min(Range a, Range b) { return between(fmin(a.low, b.low), fmin(a.high, b.high)); }
INLINE Range bound_max(Range a, Range b) { return between(fmax(a.low, b.low), fmax(a.high, b.high)); }

INLINE Range bound_lt(Range a, Range b) { return between(a.high < b.low, a.low < b.high); }
INLINE Range bound_le(Range a, Range b) { return between(a.high <= b.low, a.low <= b.high); }
INLINE Range bound_eq(Range a, Range b) {
    return between(a.low == b.high && a.high == b.low, a.low <= b.high && b.low <= a.high);
}
INLINE Range bound_and(Range a, Range b) {
    return between(!holds_zero(a) && !holds_zero(b), !is_zero(a) && !is_zero(b));
}
INLINE Range bound_or(Range a, Range b) {
    return between(!holds_zero(a) || !holds_zero(b), !is_zero(a) || !is_zero(b));
}
INLINE Range bound_where(Range condition, Range a, Range b) {
    return is_zero(condition) ? b : holds_zero(condition) ? joined(a, b) : a;
}

OUTLINE Range bound_lookup(const double *curves, Range block, Range x) {
    int first = (int)locate_(curves, block.low, x.low), last = (int)locate_(curves, block.low, x.high);
    Range range = exactly(lookup_(curves, block.low, x.low));
    for (const double *piece = curves + first; piece <= curves + last; piece += PIECE) {
        Range u = between(piece == curves + first ? x.low - piece[1] : 0, fmin(x.high, piece[0]) - piece[1]);
        Range value = exactly(piece[5]);
        for (int field = 4; field >= 2; field--) value = bound_add(exactly(piece[field]), bound_mul(u, value));
        range = joined(range, bound_add(value, spanning(0, piece[6])));
    }
    return range;
}
