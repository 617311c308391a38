/* Two teams of MPI ranks, each with a solver of its own.
 *
 *   mpicc ranks.c $(pkg-config --cflags --libs picrom) -o ranks && mpirun -n 4 ./ranks */
#include <mpi.h>
#include <picrom.h>
#include <stdio.h>

static const char landau[] = "{\"plasma\": {\"wavenumber\": 0.5, \"amplitude\": 0.46,"
                             "  \"beams\": [{\"spread\": 0.96}], \"particles\": 2000,"
                             "  \"loading\": \"hammersley\"},"
                             " \"time\": {\"end\": 2, \"step\": 0.05}}";

int main(int argc, char **argv)
{
    int rank;
    MPI_Comm team;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &team);
    MPI_Comm_rank(team, &rank);

    picrom_case *problem = NULL;
    picrom_solver *solver = NULL;
    picrom_error error;
    double energy = 0;
    const int failed =
        picrom_case_parse(landau, &problem, &error) ||
        picrom_solver_create(problem, &(picrom_options){.communicator = &team}, &solver, &error) ||
        picrom_solver_advance(solver, 40, &error) ||
        picrom_solver_diagnostic(solver, "field_energy", &energy, &error);
    if (rank == 0 && failed) fprintf(stderr, "%s\n", error.message);
    if (rank == 0 && !failed) printf("%.17g\n", energy);

    picrom_solver_destroy(solver);
    picrom_case_destroy(problem);
    MPI_Comm_free(&team);
    MPI_Finalize();
    return failed;
}
