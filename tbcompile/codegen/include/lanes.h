/* Arithmetic on LANES runs at once. Every function gives the same bits in any lane and at any width,
   so a draw's result does not depend on its neighbours. Truth values are 1.0 and 0.0. */
#include <math.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline, unused))
#define OUTLINE static __attribute__((noinline, unused))

#if LANES > 1
typedef double real __attribute__((vector_size(8 * LANES)));
typedef int64_t whole __attribute__((vector_size(8 * LANES)));
INLINE real lit(double x) { return x - (real){0}; }
#define PICK(mask, a, b) ((real)(((mask) & (whole)(a)) | (~(mask) & (whole)(b))))
INLINE whole bits_of(real x) { return (whole)x; }
INLINE real from_bits(whole x) { return (real)x; }
INLINE double lane(real x, int i) { return x[i]; }
#else
typedef double real;
typedef int64_t whole;
INLINE real lit(double x) { return x; }
#define PICK(mask, a, b) ((mask) ? (a) : (b))
INLINE whole bits_of(real x) { whole y; memcpy(&y, &x, 8); return y; }
INLINE real from_bits(whole x) { real y; memcpy(&y, &x, 8); return y; }
INLINE double lane(real x, int i) { return x; }
#endif

#if LANES == 8 && defined(__AVX512F__)
INLINE int any_(real x) {
    return __builtin_ia32_cmppd512_mask(x, lit(0), 4 /* not equal */, 0xff, 4 /* current rounding */) != 0;
}
#else
INLINE int any_(real x) {
    int any = 0;
    for (int i = 0; i < LANES; i++) any |= lane(x, i) != 0;
    return any;
}
#endif

INLINE void set_lane(real *x, int i, double value) { memcpy((char *)x + 8 * i, &value, 8); }
#define EACH_LANE(value) ({ real y = lit(0); for (int i = 0; i < LANES; i++) set_lane(&y, i, value); y; })

INLINE real greater_of(real a, real b) { return PICK(a > b, a, b); }
INLINE real lesser_of(real a, real b) { return PICK(a < b, a, b); }

/* 2^n times a Taylor series of the remainder, within 2 units in the last place; and then over 2^halvings. */
INLINE real bounded_exp(real x, int halvings) {
    const double round = 0x1.8p52;
    real shifted = x * 1.4426950408889634 + round, n = shifted - round;
    real r = (x - n * 6.93147180369123816490e-01) - n * 1.90821492927058770002e-10;
    real r2 = r * r, r4 = r2 * r2;
    real low = (1.0 / 2 + r * (1.0 / 6)) + r2 * (1.0 / 24 + r * (1.0 / 120));
    real middle = (1.0 / 720 + r * (1.0 / 5040)) + r2 * (1.0 / 40320 + r * (1.0 / 362880));
    real high = (1.0 / 3628800 + r * (1.0 / 39916800)) + r2 * (1.0 / 479001600 + r * (1.0 / 6227020800));
    real series = 1 + (r + r2 * (low + r4 * (middle + r4 * high)));
    return series * from_bits(((bits_of(shifted) + (1023 - halvings)) & 0x7ff) << 52);
}

OUTLINE real vector_exp(real x) {
    if (!any_(PICK(x * x < 700 * 700, lit(0), lit(1)))) return bounded_exp(x, 0); /* the same bits, sooner */
    return PICK(x < -708, lit(0), bounded_exp(lesser_of(lit(710), greater_of(lit(-708), x)), 1) * 2);
}

INLINE real vector_tanh(real x) {
    real x2 = x * x, near_zero = x * (1 + x2 * (-1.0 / 3 + x2 * (2.0 / 15 + x2 * (-17.0 / 315))));
    return PICK(x2 < 4e-4, near_zero, 1 - 2 / (vector_exp(2 * x) + 1));
}

/* Most pieces of a sigmoid series are flat, and need no exponential. */
INLINE real vector_logistic(real height, real z) { return any_(height) ? height / (1 + vector_exp(z)) : height; }

/* log2 to within 0.09, and its inverse, which are enough to choose a step size. */
INLINE real rough_exp2(real x) { return from_bits((bits_of(x + (1023 + 0x1p20)) & 0x7ffffffffff) << 20); }
INLINE real rough_log2(real x) {
    return (from_bits(((bits_of(x) & INT64_MAX) >> 20) | 0x4330000000000000) - 0x1p52) * 0x1p-32 - 1023;
}

#include "pieces.h"

INLINE int piece_in_lane(const real *curves, int block, double x, int i) {
    int low = 0, count = (int)lane(curves[block], i);
#define END_OF(piece) lane(curves[block + 1 + PIECE * (piece)], i)
    if (count > 16) { /* a long series is mostly yearly, so a guess saves fetching the pieces of a search */
        double guess = (x - END_OF(0)) / (END_OF(count - 2) - END_OF(0)) * (count - 2) + 1;
        if (!(guess >= 1)) guess = 0;
        low = guess < count - 1 ? (int)guess : count - 1;
        if ((!low || END_OF(low - 1) <= x) && x < END_OF(low)) return block + 1 + PIECE * low;
        low = 0;
    }
    while (count > 1) {
        int half = count / 2;
        low += END_OF(low + half - 1) <= x ? half : 0;
        count -= half;
    }
    return block + 1 + PIECE * low;
}

OUTLINE real piece_at(const real *curves, real block, real x) {
    int first = (int)lane(block, 0), piece = piece_in_lane(curves, first, lane(x, 0), 0);
    real begins = piece > first + 1 ? curves[piece - PIECE] : lit(-INFINITY);
    if (LANES == 1 || !any_(PICK((begins <= x) & (x < curves[piece]), lit(0), lit(1)))) return lit(piece);
    return EACH_LANE(piece_in_lane(curves, first, lane(x, i), i));
}

OUTLINE real gather(const real *curves, real at) { return EACH_LANE(lane(curves[(int)lane(at, i)], i)); }

INLINE real stored_at(const real *curves, real at) {
    return LANES > 1 && any_(at - lane(at, 0)) ? gather(curves, at) : curves[(int)lane(at, 0)];
}

OUTLINE real curve_at(const real *curves, real block, real x, int is_gradient) {
    real piece = PICK(x <= stored_at(curves, block + 1), block + 1, piece_at(curves, block, x)), p[PIECE];
    for (int field = 1; field < PIECE; field++) p[field] = stored_at(curves, piece + (double)field);
    real u = x - p[PIECE_ORIGIN], z = 8 - p[PIECE_STEEPNESS] * u, rise = vector_logistic(p[PIECE_HEIGHT], z);
    if (!is_gradient) return p[PIECE_C0] + u * (p[PIECE_C1] + u * (p[PIECE_C2] + u * p[PIECE_C3])) + rise;
    return p[PIECE_C1] + u * (2 * p[PIECE_C2] + 3 * u * p[PIECE_C3]) + vector_logistic(p[PIECE_STEEPNESS] * rise, -z);
}

/* The operations of ir/operations.py follow. */
