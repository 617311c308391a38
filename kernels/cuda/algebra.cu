/* The algebra that cuBLAS and cuSOLVER lack, or cannot do inside a graph. */
#include "device.cuh"
#include "formulas/cayley.h"
#include "formulas/sampling.h"

FORMULA double *workspace(double *given) { return given ? given : (double *)SHARED_MEMORY; }

KERNEL(pivot_kernel, struct sweep_args, BLOCK, 2) { pivot_alone(&job.a, job.state); }

KERNEL(sweep_kernel, struct sweep_args, BLOCK, 2)
{
    BLOCK_FOR (chunk, pivot_chunks(&job.a))
        pivot_chunk(&job.a, pivot_state_of(&job.a, job.state), job.sweep, chunk);
}

KERNEL(choose_kernel, struct sweep_args, BLOCK, 2)
{
    pivot_choose(&job.a, pivot_state_of(&job.a, job.state), job.sweep);
}

KERNEL(sample_kernel, struct sample_job, BLOCK, 2) { sample_fit(&job.a, workspace(job.work)); }

KERNEL(weigh_kernel, struct weigh_job, BLOCK, 2) { weigh_samples(&job.a, workspace(job.work)); }

KERNEL(retract_kernel, struct retract_job, BLOCK, 2)
{
    retract_factor(&job.a, workspace(job.work));
}

/* Nearly always, every block leaves at once. */
KERNEL(restore_kernel, struct restore_args, BLOCK, 2)
{
    if (!has_drifted(job.overlap)) return;
    double *work = workspace(NULL);
    const struct matrix factor = small_take(&work, job.basis.columns);
    small_cholesky(factor, job.overlap);
    GRID_FOR (i, most(job.basis.rows, job.y.rows)) restore_row(&job, factor, i);
}
