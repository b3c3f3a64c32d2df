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
    double largest = 0;
    for (int i = 0; i < BLOCK; i++) largest = max_(largest, values[i]);
    return largest;
#else
    return values;
#endif
}
