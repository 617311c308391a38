/* Prints one member's distribution function at the start, middle and end of a case, as a histogram.
 *
 * usage: phase_space CASE MEMBER */
#include "picrom.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { BINS = 128 };
#define TOP_SPEED 10.0

static void print_histogram(double time, const double *x, const double *v, int64_t count,
                            double length)
{
    int counts[BINS][BINS] = {{0}};
    for (int64_t i = 0; i < count; i++) {
        const double across = x[i] / length - floor(x[i] / length), up = (v[i] / TOP_SPEED + 1) / 2;
        if (up >= 0 && up < 1) counts[(int)(across * BINS) % BINS][(int)(up * BINS)]++;
    }
    const double per_particle = BINS * BINS / (2 * TOP_SPEED * (double)count);
    for (int i = 0; i < BINS; i++)
        for (int j = 0; j < BINS; j++)
            printf("%g,%g,%g,%g\n", time, (i + 0.5) * length / BINS,
                   TOP_SPEED * ((2.0 * j + 1) / BINS - 1), counts[i][j] * per_particle);
}

static void print_frames(picrom_solver *solver, const picrom_report *facts, int64_t member,
                         picrom_error *error)
{
    const int64_t count = picrom_solver_particles(solver),
                  steps = (int64_t)picrom_report_number(facts, "steps");
    const double length = 2 * M_PI * picrom_report_number(facts, "case.plasma.periods") /
                          picrom_report_number(facts, "case.plasma.wavenumber");
    double *state = isfinite(length) ? malloc(2 * (size_t)count * sizeof *state) : NULL;
    const int64_t advances[] = {0, steps / 2, steps - steps / 2};
    if (!state)
        *error = (picrom_error){PICROM_BAD_INPUT,
                                "the wavenumber must be a number, and the particles fit in memory"};
    puts("time,x,v,f");
    for (int frame = 0; state && frame < 3; frame++) {
        if (picrom_solver_advance(solver, advances[frame], error) ||
            picrom_solver_state(solver, member, state, state + count, error))
            break;
        print_histogram(picrom_solver_time(solver), state, state + count, count, length);
    }
    free(state);
}

int main(int argc, char **argv)
{
    picrom_case *problem = NULL;
    picrom_report *facts = NULL;
    picrom_solver *solver = NULL;
    picrom_error error = {PICROM_BAD_INPUT, "usage: phase_space CASE MEMBER"};
    if (argc == 3 && !picrom_case_read(argv[1], &problem, &error) &&
        !picrom_check(problem, NULL, &facts, &error) &&
        !picrom_solver_create(problem, NULL, &solver, &error))
        print_frames(solver, facts, strtoll(argv[2], NULL, 10), &error);
    if (error.status) fprintf(stderr, "%s\n", error.message);
    picrom_solver_destroy(solver);
    picrom_report_destroy(facts);
    picrom_case_destroy(problem);
    return error.status != PICROM_OK;
}
