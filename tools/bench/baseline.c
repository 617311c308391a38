/* The speed baseline: a particle-in-cell loop as one would first write it, with a pass to deposit
 * and a pass to push. Prints nanoseconds per particle-step on one thread. Built with -O2. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { PARTICLES = 100000, STEPS = 100, MAX_CELLS = 1024 };

static double x[PARTICLES], v[PARTICLES], density[MAX_CELLS], field[MAX_CELLS];

static int wrap(int cell, int cells) { return (cell % cells + cells) % cells; }

static void solve_field(int cells, double dx)
{
    for (int c = 0; c < cells; c++) density[c] = 0;
    for (int i = 0; i < PARTICLES; i++) {
        const double place = x[i] / dx, left = floor(place);
        const int cell = wrap((int)left, cells);
        density[cell] += 1 - (place - left);
        density[(cell + 1) % cells] += place - left;
    }
    double sum = 0;
    for (int c = 0; c < cells; c++) {
        field[c] = (c ? field[c - 1] : 0) + dx * (1 - density[c] * cells / PARTICLES);
        sum += field[c];
    }
    for (int c = 0; c < cells; c++) field[c] -= sum / cells;
}

int main(int argc, char **argv)
{
    const int cells = argc > 1 ? (int)strtol(argv[1], NULL, 10) : 64;
    if (cells < 1 || cells > MAX_CELLS) return EXIT_FAILURE;
    const double length = 4 * M_PI, dx = length / cells, dt = 0.002;
    for (int i = 0; i < PARTICLES; i++) {
        x[i] = length * drand48();
        v[i] = 4 * (drand48() - 0.5);
    }
    const clock_t began = clock();
    for (int step = 0; step < STEPS; step++) {
        solve_field(cells, dx);
        for (int i = 0; i < PARTICLES; i++) {
            v[i] -= dt * field[wrap((int)floor(x[i] / dx), cells)];
            x[i] += dt * v[i];
        }
    }
    printf("%.3f\n", (double)(clock() - began) / CLOCKS_PER_SEC * 1e9 / PARTICLES / STEPS);
    return isfinite(x[0]) ? EXIT_SUCCESS : EXIT_FAILURE;
}
