#pragma once
/* One draw is vectorised across its states instead of across lanes: arrays are padded to whole blocks. */
#if LANES == 1
#if defined(__AVX512F__)
#define BLOCK 8
#elif defined(__AVX__)
#define BLOCK 4
#else
#define BLOCK 2
#endif
typedef double block __attribute__((vector_size(8 * BLOCK), may_alias));
typedef int64_t block_bits __attribute__((vector_size(8 * BLOCK)));
#else
#define BLOCK 1
typedef real block;
typedef whole block_bits;
#endif

#define AT_J(array) (((block *)(array))[j])
#define CHOOSE(mask, a, b) ((block)(((mask) & (block_bits)(a)) | (~(mask) & (block_bits)(b))))
#define MAGNITUDE(x) ((block)((block_bits)(x) & INT64_MAX))

/* Of two magnitudes. As integers they keep their order, and NaN is the greatest. */
INLINE block larger(block a, block b) { return CHOOSE((block_bits)a > (block_bits)b, a, b); }

INLINE real largest_in(block values) {
#if LANES == 1
    int64_t largest = 0;
    for (int i = 0; i < BLOCK; i++) largest = ((block_bits)values)[i] > largest ? ((block_bits)values)[i] : largest;
    return from_bits(largest);
#else
    return values;
#endif
}

/* Over n neighbouring values, which may start anywhere: whole blocks, and then the rest one by one. */
typedef block loose_block __attribute__((aligned(8), may_alias));
typedef uint64_t block_naturals __attribute__((vector_size(sizeof(block))));
#define FROM_J(array) (*(loose_block *)((array) + j))
#define WHOLE_BLOCKS for (; j + BLOCK <= n; j += BLOCK)

INLINE void multiply_all(real *result, const real *a, const real *b, int n) {
    int j = 0;
    WHOLE_BLOCKS FROM_J(result) = FROM_J(a) * FROM_J(b);
    for (; j < n; j++) result[j] = a[j] * b[j];
}

INLINE void add_all(real *result, double sign, const real *a, int n) {
    int j = 0;
    WHOLE_BLOCKS FROM_J(result) += sign * FROM_J(a);
    for (; j < n; j++) result[j] += sign * a[j];
}

/* The least of 0 and the values, or NaN if one of them is not finite. */
INLINE real lowest_of(int n, const real *a) {
    block_naturals signs = {0}; /* one more in the exponent carries infinity and NaN into the sign */
    int j = 0;
    WHOLE_BLOCKS {
        block_naturals bits = (block_naturals)(FROM_J(a) + 0.0); /* which is never -0 */
        signs |= bits | (bits + (1ULL << 52));
    }
    if (j && any_(largest_in((block)(signs >> 63 << 62)))) j = 0;
    real lowest = lit(0), poison = lit(0);
    for (; j < n; j++) lowest = lesser_of(a[j], lowest), poison += 0 * a[j];
    return lowest + poison;
}

INLINE int any_in(const real *a, int n) {
    block_bits bits = {0};
    int j = 0, any = 0;
    WHOLE_BLOCKS bits |= (block_bits)MAGNITUDE(FROM_J(a));
    for (; j < n; j++) any |= any_(a[j]);
    for (int i = 0; i < BLOCK * LANES; i++) any |= bits[i] != 0;
    return any;
}

/* result[j] = the sum over k of matrix[k][j] * weights[k], for n >= BLOCK. The totals stay in registers, so
   they are taken a few blocks at a time, and the last block overlaps the one before it. */
INLINE void weigh_rows(real *result, const real *matrix, const real *weights, int rows, int n) {
    enum { MOST = 12 };
    const int blocks = (n + BLOCK - 1) / BLOCK, turns = (blocks + MOST - 1) / MOST, each = (blocks + turns - 1) / turns;
    for (int first = 0; first < blocks; first += each) {
        block totals[MOST] = {0};
#define EACH_TOTAL _Pragma("GCC unroll 12") for (int m = 0; m < each; m++)
#define TOTAL_AT ((first + m + 1) * BLOCK < n ? (first + m) * BLOCK : n - BLOCK)
        for (int k = 0; k < rows; k++) {
            const real *row = matrix + (size_t)k * n;
            EACH_TOTAL totals[m] += *(loose_block *)(row + TOTAL_AT) * weights[k];
        }
        EACH_TOTAL *(loose_block *)(result + TOTAL_AT) = totals[m];
    }
}
