/* Random numbers for many events at once, from four generators side by side. Only whole-number and basic
   floating-point operations are used, so every processor gives the same bits. */
#define AHEAD 32
typedef uint64_t Words __attribute__((vector_size(32), aligned(8)));
typedef double Numbers __attribute__((vector_size(32), aligned(8)));

typedef struct {
    Words state[4];
    uint64_t bits[AHEAD];
    double waits[AHEAD]; /* exponential, with a mean of 1 */
} Draws;

INLINE void seed_draws(Draws *draws, Stream *stream) {
    for (int i = 0; i < 16; i++) draws->state[i / 4][i % 4] = mixed(next_bits(stream->state));
}

/* As `next_bits`. */
INLINE Words next_words(Words *s) {
    Words sum = s[0] + s[3], result = ((sum << 23) | (sum >> 41)) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= shifted, s[3] = (s[3] << 45) | (s[3] >> 19);
    return result;
}

/* Minus the logarithm of a uniform number u = 2^n m, with m near 1, by the series of atanh. It is right to 1e-15. */
INLINE Numbers exponentials(Words bits) {
    const uint64_t one = 0x3ff0000000000000, half_root_2 = 0x3fe6a09e667f3bcd, power_52 = 0x4330000000000000;
    Words u = (Words)((Numbers)((bits >> 12) | one) - (1 - 0x1p-53)), exponent = (u + (one - half_root_2)) >> 52;
    Numbers m = (Numbers)(u + one - (exponent << 52)), n = (Numbers)(exponent | power_52) - (0x1p52 + 1023);
    Numbers s = (m - 1) / (m + 1), z = s * s, z2 = z * z, z4 = z2 * z2;
    Numbers low = (2.0 / 3 + z * (2.0 / 5)) + z2 * (2.0 / 7 + z * (2.0 / 9));
    Numbers high = (2.0 / 11 + z * (2.0 / 13)) + z2 * (2.0 / 15 + z * (2.0 / 17));
    return n * -0.6931471805599453 - s * (2 + z * (low + z4 * high));
}

INLINE void draw_ahead(Draws *draws) {
    Words state[4] = {draws->state[0], draws->state[1], draws->state[2], draws->state[3]};
    for (int i = 0; i < AHEAD; i += 4) {
        Words bits = next_words(state);
        Numbers waits = exponentials(next_words(state));
        memcpy(draws->bits + i, &bits, sizeof bits), memcpy(draws->waits + i, &waits, sizeof waits);
    }
    memcpy(draws->state, state, sizeof state);
}

/* A whole number below n, and from the bits that are left a number from 0 to 1. */
INLINE int split(uint64_t bits, int64_t n, double *rest) {
    unsigned __int128 product = (unsigned __int128)bits * (uint64_t)n;
    *rest = (double)(int64_t)((uint64_t)product >> 11) * 0x1p-53;
    return (int)(product >> 64);
}
