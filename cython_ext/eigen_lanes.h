/* Jacobi's rotations, with one symmetric matrix in each lane. */
#define EIGEN_LANES 8
#define EIGEN_SWEEPS 30
#define EIGEN_DONE 1e-24 /* The squares off the diagonal, over those on it: 1e-12 in size. */
#define EACH_MATRIX for (int m = 0; m < EIGEN_LANES; m++)

TARGET static inline void WIDE(rotate)(double *restrict x, double *restrict y,
                                       const double *restrict c, const double *restrict s) {
    EACH_MATRIX {
        double first = x[m], second = y[m];
        x[m] = c[m] * first - s[m] * second, y[m] = s[m] * first + c[m] * second;
    }
}

/* Makes `a` diagonal, of which only the upper triangle is used, and turns the rows of `v` along.
 * Both have shape (n, n, EIGEN_LANES). A matrix that is done rests, so none depends on another. */
TARGET static void WIDE(diagonalise)(double *a, double *v, ptrdiff_t n) {
#define CELL(matrix, i, j) (matrix + ((i) * n + (j)) * EIGEN_LANES)
    for (int sweep = 0; sweep < EIGEN_SWEEPS; sweep++) {
        double on[EIGEN_LANES] = {0}, off[EIGEN_LANES] = {0}, moves[EIGEN_LANES], moving = 0;
        for (ptrdiff_t p = 0; p < n; p++) {
            EACH_MATRIX on[m] += CELL(a, p, p)[m] * CELL(a, p, p)[m];
            for (ptrdiff_t q = p + 1; q < n; q++) EACH_MATRIX off[m] += CELL(a, p, q)[m] * CELL(a, p, q)[m];
        }
        EACH_MATRIX moving += moves[m] = off[m] > EIGEN_DONE * on[m];
        if (!moving) return;
        for (ptrdiff_t p = 0; p < n; p++)
            for (ptrdiff_t q = p + 1; q < n; q++) {
                double c[EIGEN_LANES], s[EIGEN_LANES], shift[EIGEN_LANES];
                EACH_MATRIX {
                    double half = (CELL(a, q, q)[m] - CELL(a, p, p)[m]) / 2;
                    double shared = moves[m] * CELL(a, p, q)[m];
                    double root = __builtin_sqrt(half * half + shared * shared + DBL_MIN);
                    double tangent = shared / (half + __builtin_copysign(root, half));
                    c[m] = 1 / __builtin_sqrt(1 + tangent * tangent);
                    s[m] = tangent * c[m], shift[m] = tangent * shared;
                }
                EACH_MATRIX CELL(a, p, p)[m] -= shift[m];
                EACH_MATRIX CELL(a, q, q)[m] += shift[m];
                EACH_MATRIX CELL(a, p, q)[m] = 0;
                for (ptrdiff_t k = 0; k < p; k++) WIDE(rotate)(CELL(a, k, p), CELL(a, k, q), c, s);
                for (ptrdiff_t k = p + 1; k < q; k++) WIDE(rotate)(CELL(a, p, k), CELL(a, k, q), c, s);
                for (ptrdiff_t k = q + 1; k < n; k++) WIDE(rotate)(CELL(a, p, k), CELL(a, q, k), c, s);
                for (ptrdiff_t k = 0; k < n; k++) WIDE(rotate)(CELL(v, p, k), CELL(v, q, k), c, s);
            }
    }
#undef CELL
}
