/* The arithmetic of Dormand and Prince's pair (J Comput Appl Math 6:19, 1980), with Shampine's interpolant. */
#define EACH_BLOCK for (Py_ssize_t m = 0, j; m < n && (j = blocks[m], 1); m++)
#define STEP_ARGUMENTS const int *blocks, int n, real *x, real *y, real h

/* The newest slope is added last, so that the rest need not wait for it. */
INLINE void stage2(STEP_ARGUMENTS, real *k1) { EACH_BLOCK AT_J(x) = AT_J(y) + h * (1.0 / 5) * AT_J(k1); }

INLINE void stage3(STEP_ARGUMENTS, real *k1, real *k2) {
    real a = h * (3.0 / 40), b = h * (9.0 / 40);
    EACH_BLOCK AT_J(x) = AT_J(y) + a * AT_J(k1) + b * AT_J(k2);
}

INLINE void stage4(STEP_ARGUMENTS, real *k1, real *k2, real *k3) {
    real a = h * (44.0 / 45), b = h * (-56.0 / 15), c = h * (32.0 / 9);
    EACH_BLOCK AT_J(x) = AT_J(y) + (a * AT_J(k1) + b * AT_J(k2)) + c * AT_J(k3);
}

INLINE void stage5(STEP_ARGUMENTS, real *k1, real *k2, real *k3, real *k4) {
    real a = h * (19372.0 / 6561), b = h * (-25360.0 / 2187), c = h * (64448.0 / 6561), d = h * (-212.0 / 729);
    EACH_BLOCK AT_J(x) = AT_J(y) + (a * AT_J(k1) + b * AT_J(k2) + c * AT_J(k3)) + d * AT_J(k4);
}

INLINE void stage6(STEP_ARGUMENTS, real *k1, real *k2, real *k3, real *k4, real *k5) {
    real a = h * (9017.0 / 3168), b = h * (-355.0 / 33), c = h * (46732.0 / 5247), d = h * (49.0 / 176);
    real e = h * (-5103.0 / 18656);
    EACH_BLOCK AT_J(x) = AT_J(y) + (a * AT_J(k1) + b * AT_J(k2) + c * AT_J(k3) + d * AT_J(k4)) + e * AT_J(k5);
}

INLINE void solution(STEP_ARGUMENTS, real *k1, real *k3, real *k4, real *k5, real *k6) {
    real a = h * (35.0 / 384), c = h * (500.0 / 1113), d = h * (125.0 / 192), e = h * (-2187.0 / 6784);
    real f = h * (11.0 / 84);
    EACH_BLOCK AT_J(x) = AT_J(y) + (a * AT_J(k1) + c * AT_J(k3) + d * AT_J(k4) + e * AT_J(k5)) + f * AT_J(k6);
}

/* Per unit of step. It is NaN if any state's is. */
INLINE real largest_error(const int *blocks, int n, real *x, real *y, real atol, double rtol,
                          real *k1, real *k3, real *k4, real *k5, real *k6, real *k7) {
    block worst = {0};
    EACH_BLOCK {
        block error = (71.0 / 57600 * AT_J(k1) - 71.0 / 16695 * AT_J(k3)) + (71.0 / 1920 * AT_J(k4)
            - 17253.0 / 339200 * AT_J(k5)) + (22.0 / 525 * AT_J(k6) - 1.0 / 40 * AT_J(k7));
        block before = MAGNITUDE(AT_J(y)), after = MAGNITUDE(AT_J(x));
        error = MAGNITUDE(error / (atol + rtol * CHOOSE(before > after, before, after)));
        worst = larger(error, worst);
    }
    return largest_in(worst);
}

/* The greater of each of n values and the next. */
INLINE void at_least_the_next(real *scale, const real *y, int stride, int n) {
    const real *next = y + stride;
    int j = 0;
    n -= 1;
    if (stride == 1) WHOLE_BLOCKS FROM_J(scale) = CHOOSE(FROM_J(y) > FROM_J(next), FROM_J(y), FROM_J(next));
    for (; j < n; j++) scale[j * stride] = greater_of(y[j * stride], next[j * stride]);
    scale[n * stride] = y[n * stride];
}

/* The step times the fastest rate that it felt: the last two stages are at one time, so the change in slope
   between them, over the change in state, is an eigenvalue (Hairer and Wanner, Solving ODEs II, IV.2). */
INLINE real stiffness_felt(const int *states, int n, real *x, real atol, double rtol, real **k) {
    real slopes = lit(0), distance = lit(0);
    for (int m = 0; m < n; m++) {
        int j = states[m];
        real weight = 1 / (atol + rtol * abs_(x[j]));
        real apart = (35.0 / 384 - 9017.0 / 3168) * k[0][j] + 355.0 / 33 * k[1][j]
            + (500.0 / 1113 - 46732.0 / 5247) * k[2][j] + (125.0 / 192 - 49.0 / 176) * k[3][j]
            + (5103.0 / 18656 - 2187.0 / 6784) * k[4][j] + 11.0 / 84 * k[5][j];
        slopes = greater_of(abs_(k[6][j] - k[5][j]) * weight, slopes);
        distance = greater_of(abs_(apart) * weight, distance);
    }
    return ratio_(slopes, distance);
}

/* The state at a share s of the step. */
INLINE void interpolate(STEP_ARGUMENTS, real s, real **k) {
    real hs = h * s, hss = hs * s;
#define WEIGHT(p2, p3, p4) (hss * ((p2) + s * ((p3) + s * (p4))))
    real a = hs + WEIGHT(-8048581381.0 / 2820520608, 8663915743.0 / 2820520608, -12715105075.0 / 11282082432);
    real c = WEIGHT(131558114200.0 / 32700410799, -68118460800.0 / 10900136933, 87487479700.0 / 32700410799);
    real d = WEIGHT(-1754552775.0 / 470086768, 14199869525.0 / 1410260304, -10690763975.0 / 1880347072);
    real e = WEIGHT(127303824393.0 / 49829197408, -318862633887.0 / 49829197408, 701980252875.0 / 199316789632);
    real f = WEIGHT(-282668133.0 / 205662961, 2019193451.0 / 616988883, -1453857185.0 / 822651844);
    real g = WEIGHT(40617522.0 / 29380423, -110615467.0 / 29380423, 69997945.0 / 29380423);
    real *k1 = k[0], *k3 = k[2], *k4 = k[3], *k5 = k[4], *k6 = k[5], *k7 = k[6];
    EACH_BLOCK AT_J(x) = AT_J(y) + ((a * AT_J(k1) + c * AT_J(k3)) + (d * AT_J(k4) + e * AT_J(k5))
                                    + (f * AT_J(k6) + g * AT_J(k7)));
}
