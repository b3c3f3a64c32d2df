/* Random streams and growing arrays for the random engines. */
#include <stdlib.h>
#include "numpy/random/distributions.h"
#ifdef __linux__
#include <sys/mman.h>
#endif

/* xoshiro256++ seeded through SplitMix64, as Blackman and Vigna give them (ACM TOMS 47:36, 2021).
   `bits` lets NumPy's distributions draw from it. */
typedef struct { uint64_t state[4]; bitgen_t bits; binomial_t binomial; } Stream;

INLINE uint64_t mixed(uint64_t z) {
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
}
INLINE uint64_t keyed(uint64_t key, uint64_t part) { return mixed(mixed(key + 0x9e3779b97f4a7c15) ^ part); }
INLINE uint64_t timed(uint64_t key, double time) { return keyed(key, (uint64_t)bits_of(time)); }
INLINE uint64_t rotated(uint64_t x, int k) { return (x << k) | (x >> (64 - k)); }

static inline uint64_t next_bits(void *state) {
    uint64_t *s = state, result = rotated(s[0] + s[3], 23) + s[0], shifted = s[1] << 17;
    s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= shifted, s[3] = rotated(s[3], 45);
    return result;
}
static uint32_t next_half(void *state) { return (uint32_t)(next_bits(state) >> 32); }
static inline double next_unit(void *state) { return (double)(int64_t)(next_bits(state) >> 11) * 0x1p-53; }

INLINE void reseed(Stream *stream, uint64_t key) {
    for (int i = 0; i < 4; i++) stream->state[i] = mixed(key += 0x9e3779b97f4a7c15);
    stream->bits = (bitgen_t){stream->state, next_bits, next_half, next_unit, next_bits};
}

INLINE double unit(Stream *s) { return next_unit(s->state); }
INLINE int below(Stream *s, int64_t n) { return (int)(((unsigned __int128)next_bits(s->state) * (uint64_t)n) >> 64); }
INLINE double waiting(Stream *s) { return random_standard_exponential(&s->bits); }
INLINE double poisson(Stream *s, double mean) { return mean > 0 ? (double)random_poisson(&s->bits, mean) : 0; }
INLINE double binomial(Stream *s, double n, double p) {
    return p >= 1 ? n : p > 0 && n > 0 ? (double)random_binomial(&s->bits, p, (int64_t)n, &s->binomial) : 0;
}

/* Arguments out of range give NaN, which stops the run. */
static double draw(void *stream, int distribution, double a, double b, double c) {
    bitgen_t *bits = &((Stream *)stream)->bits;
    switch (isfinite(a + b + c) ? distribution : -1) {
#include "draws.h"
    }
    return NAN;
}

typedef struct { void *items; Py_ssize_t count, capacity; } Vector;

/* 0 if memory ran out, which leaves the vector as it was. */
OUTLINE int reserve(Vector *vector, Py_ssize_t capacity, size_t item_size) {
    if (capacity <= vector->capacity) return 1;
    char *items = realloc(vector->items, (size_t)capacity * item_size);
    if (!items) return 0;
#ifdef MADV_HUGEPAGE
    /* People are reached at random, so with small pages most of the time goes to finding the page. */
    if ((size_t)capacity * item_size > 1 << 21)
        madvise((void *)((uintptr_t)items & ~(uintptr_t)4095), (size_t)capacity * item_size + 16, MADV_HUGEPAGE);
#endif
    vector->items = items, vector->capacity = capacity;
    return 1;
}

INLINE void *appended(Vector *vector, size_t item_size) {
    if (vector->count == vector->capacity && !reserve(vector, vector->count + vector->count / 2 + 8, item_size))
        return NULL;
    return (char *)vector->items + (size_t)vector->count++ * item_size;
}

/* The empty statement stops gcc from dropping a function that does nothing else. */
INLINE void prefetch(const void *address) { __builtin_prefetch(address); __asm__ volatile(""); }
