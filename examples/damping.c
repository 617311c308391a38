/* Steps a small Landau damping ensemble, and prints how far the members' field energies spread.
 *
 * cc damping.c $(pkg-config --cflags --libs picrom) */
#include <picrom.h>
#include <stdio.h>

enum { MEMBERS = 25 };

static const char landau[] =
    "{\"model\": \"hrom\", \"time\": {\"end\": 4, \"step\": 0.02},"
    " \"plasma\": {\"wavenumber\": 0.5, \"amplitude\": \"a\", \"particles\": 10000},"
    " \"parameters\": {\"a\": {\"min\": 0.4, \"max\": 0.5}}, \"ensemble\": {\"members\": 25}}";

int main(void)
{
    picrom_case *problem = NULL;
    picrom_solver *solver = NULL;
    picrom_error error;
    double energy[MEMBERS];
    if (!picrom_case_parse(landau, &problem, &error))
        picrom_solver_create(problem, NULL, &solver, &error);
    for (int stop = 0; stop <= 4 && !error.status; stop++) {
        if (picrom_solver_advance(solver, stop ? 50 : 0, &error) ||
            picrom_solver_diagnostic(solver, "field_energy", energy, &error))
            break;
        printf("t = %g: from %.3f to %.3f\n", picrom_solver_time(solver), energy[0],
               energy[MEMBERS - 1]);
    }
    if (error.status) fprintf(stderr, "%s\n", error.message);
    picrom_solver_destroy(solver);
    picrom_case_destroy(problem);
    return error.status != PICROM_OK;
}
