/* Around every call of BLAS or LAPACK. Their threads would compete with ours and change the bits,
 * so these hold them to one, and then give the calling program its own settings back. */
#ifndef PICROM_BLAS_H
#define PICROM_BLAS_H

struct blas_call {
    int openmp_threads; /* which an OpenMP build of OpenBLAS follows */
};

struct blas_call blas_enter(void);
void blas_leave(struct blas_call call);

#endif
