#include "sums.h"

struct summer summer_create(struct arena *arena, const struct problem *problem, int64_t max_rank)
{
    struct summer summer = {problem, .mass_roots = pic_of(problem)->mass_roots};
    if (!mesh_of(problem)->populations.count) {
        summer.mass_roots = state_matrix(arena, problem, 1);
        fill_matrix(arena, summer.mass_roots, 1, 1);
    }
    if (problem->columns->species) summer.masks = species_masks(arena, problem);
    summer.products = arena_matrix(arena, max_rank, max_rank);
    return summer;
}

/* A species' part of SUM_VV is w^T (the Gram matrix of its rows of the basis) w. */
static void sum_over_species(const struct summer *summer, const struct state *state, int species,
                             struct matrix w, struct matrix sums)
{
    const int64_t n = state->rank;
    struct backend *backend = summer->problem->backend;
    double room[MAX_RANK * MAX_RANK] = {0};
    const struct matrix rows = columns_of(state->frame, n, n), gram = packed_matrix(room, n, n);
    RUN(backend, scale, state->basis, rows, columns_of(summer->masks, species, 1).data);
    RUN(backend, gram, .left = rows, .right = rows, .out = corner(summer->products, n, n));
    download_matrix(backend, gram, corner(summer->products, n, n));
    for (int64_t s = 0; s < w.rows; s++) {
        double square = 0;
        for (int64_t j = 0; j < n; j++)
            for (int64_t k = 0; k < n; k++) square += AT(w, s, j) * AT(gram, k, j) * AT(w, s, k);
        AT(sums, s, SUMS + species) = fabs(square);
    }
}

void sum_over_particles(const struct summer *summer, const struct state *state, struct matrix yw,
                        struct matrix sums)
{
    const int64_t n = state->rank;
    struct backend *backend = summer->problem->backend;
    double column_sums[MAX_RANK] = {0};
    RUN(backend, gram, .left = state->basis, .right = summer->mass_roots,
        .out = corner(summer->products, n, 1));
    download(backend, column_sums, summer->products.data, n, sizeof(double));
    for (int64_t s = 0; s < yw.rows; s++) {
        double own[SUMS] = {0};
        for (int64_t k = 0; k < n; k++) {
            const double y = AT(yw, s, k), w = AT(yw, s, n + k);
            own[SUM_V] += w * column_sums[k];
            own[SUM_VV] += w * w;
            own[SUM_XX] += y * y;
        }
        for (int j = 0; j < SUMS; j++) AT(sums, s, j) = own[j];
    }
    for (int k = 0; k < summer->problem->columns->species; k++)
        sum_over_species(summer, state, k, columns_of(yw, n, n), sums);
}
