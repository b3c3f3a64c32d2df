/* Sparse rows, each taken from its own unknown. One draw takes BLOCK rows at once where they form a group: the
   same row of neighbouring strata, with none reading another. A group's values are packed entry by entry. */
typedef struct {
    int *rows, *starts, *column, *is_group;
    real *values, *packed;
} Sparse;

INLINE int begins_group(const Sparse *s, int r, int end) {
    if (BLOCK == 1 || r + BLOCK > end) return 0;
    const int count = s->starts[r + 1] - s->starts[r], *column = s->column + s->starts[r];
    for (int i = 0; i < BLOCK; i++)
        if (s->rows[r + i] != s->rows[r] + i || s->starts[r + i + 1] - s->starts[r + i] != count) return 0;
    for (int k = 0; k < count; k++)
        for (int i = 0, step = column[count + k] - column[k]; i < BLOCK; i++) {
            int own = column[i * count + k];
            if ((step & ~1) || own != column[k] + i * step || (unsigned)(own - s->rows[r]) < BLOCK) return 0;
        }
    return 1;
}

INLINE void find_groups(Sparse *s, int first, int end) {
    for (int r = first; r < end; r += s->is_group[r] ? BLOCK : 1) s->is_group[r] = begins_group(s, r, end);
}

INLINE void pack_groups(Sparse *s, int first, int end) {
    for (int r = first; BLOCK > 1 && r < end; r += s->is_group[r] ? BLOCK : 1) {
        const int e = s->starts[r], count = s->is_group[r] ? s->starts[r + 1] - e : 0;
        for (int k = 0; k < count; k++)
            for (int i = 0; i < BLOCK; i++) s->packed[e + k * BLOCK + i] = s->values[e + i * count + k];
    }
}

INLINE block unknowns(const real *first, int is_shared) {
    if (is_shared) return *first - (block){0};
    return *(loose_block *)first;
}

INLINE void take_group(const Sparse *s, int r, real *x) {
    const int count = s->starts[r + 1] - s->starts[r], *column = s->column + s->starts[r];
    const loose_block *values = (loose_block *)(s->packed + s->starts[r]);
    block even = *(loose_block *)(x + s->rows[r]), odd = {0};
#define TERM(k) (values[k] * unknowns(x + column[k], column[k] == column[count + (k)]))
    int k = 0;
    for (; k + 1 < count; k += 2) even -= TERM(k), odd += TERM(k + 1);
    if (k < count) even -= TERM(k);
    *(loose_block *)(x + s->rows[r]) = even - odd;
}

INLINE void take_rows(const Sparse *sparse, int count, real *x) {
    const Sparse s = *sparse;
    for (Py_ssize_t r = 0; r < count; r++) {
        if (BLOCK > 1 && s.is_group[r]) {
            take_group(&s, r, x);
            r += BLOCK - 1;
            continue;
        }
        real even = x[s.rows[r]], odd = lit(0);
        Py_ssize_t e = s.starts[r], end = s.starts[r + 1];
        for (; e + 1 < end; e += 2) even -= s.values[e] * x[s.column[e]], odd += s.values[e + 1] * x[s.column[e + 1]];
        if (e < end) even -= s.values[e] * x[s.column[e]];
        x[s.rows[r]] = even - odd;
    }
}
