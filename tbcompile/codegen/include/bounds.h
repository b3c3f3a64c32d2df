/* Interval arithmetic: each function gives a range that holds every value its arguments can produce.
   The agent engine draws candidates at the top of a hazard's range, and thins them. Needs LANES == 1. */
typedef struct { double low, high; } Range;

INLINE Range between(double low, double high) { return (Range){low, high}; }
INLINE Range exactly(double x) { return between(x, x); }
INLINE Range spanning(double a, double b) { return between(fmin(a, b), fmax(a, b)); }
INLINE Range joined(Range a, Range b) { return between(fmin(a.low, b.low), fmax(a.high, b.high)); }
INLINE int is_true(Range x) { return !(x.low <= 0 && x.high >= 0); }
INLINE int is_zero(Range x) { return x.low == 0 && x.high == 0; }
INLINE double times(double a, double b) { return a == 0 || b == 0 ? 0 : a * b; }

INLINE Range range_sum(Range a, Range b) { return between(a.low + b.low, a.high + b.high); }
OUTLINE Range range_product(Range a, Range b) {
    return joined(spanning(times(a.low, b.low), times(a.low, b.high)),
                  spanning(times(a.high, b.low), times(a.high, b.high)));
}

OUTLINE Range range_power(Range x, Range p) {
    if (p.low != p.high || p.low != floor(p.low)) x.low = fmax(x.low, 0);
    if (x.low < 0 && x.high >= 0 && p.low < 0) return between(-INFINITY, INFINITY);
    Range extremes = joined(spanning(pow(x.low, p.low), pow(x.low, p.high)),
                           spanning(pow(x.high, p.low), pow(x.high, p.high)));
    return x.low < 0 && x.high > 0 ? joined(extremes, exactly(0)) : extremes;
}

INLINE Range range_quotient(Range a, Range b) { return range_product(a, range_power(b, exactly(-1))); }
INLINE Range range_abs(Range x) {
    Range ends = spanning(fabs(x.low), fabs(x.high));
    return between(is_true(x) ? ends.low : 0, ends.high);
}

OUTLINE Range range_curve(const double *curves, Range block, Range x) {
    int first = (int)piece_at(curves, block.low, x.low), last = (int)piece_at(curves, block.low, x.high);
    Range range = exactly(curve_at(curves, block.low, x.low, 0));
    for (const double *piece = curves + first; piece <= curves + last; piece += PIECE) {
        double origin = piece[PIECE_ORIGIN];
        Range u = between(piece == curves + first ? x.low - origin : 0, fmin(x.high, piece[PIECE_END]) - origin);
        Range value = exactly(piece[PIECE_C3]);
        for (int field = PIECE_C2; field >= PIECE_C0; field--)
            value = range_sum(exactly(piece[field]), range_product(u, value));
        range = joined(range, range_sum(value, spanning(0, piece[PIECE_HEIGHT])));
    }
    return range;
}

/* The operations of ir/operations.py follow. */
