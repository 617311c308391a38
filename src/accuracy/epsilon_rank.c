#include "epsilon_rank.h"

#include "models/full.h"

/* A Gram matrix resolves singular values down to 1e-8 of the largest. */
static const double epsilons[] = {1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6};

struct epsilon_rank epsilon_rank_create(struct arena *arena, const struct problem *problem,
                                        int64_t members)
{
    struct epsilon_rank table = {.velocity = particle_matrix(arena, problem, members)};
    table.gram = arena_matrix(arena, members, members);
    table.right = arena_matrix(arena, members, members);
    table.values = arena_matrix(arena, members, 1);
    for (int i = 0; i < 2; i++) table.host[i] = arena_host_matrix(arena, members, members);
    return table;
}

void epsilon_rank_open(struct epsilon_rank *table, const struct folder *folder)
{
    table->file = file_open(folder, "rank.csv");
    file_print(&table->file, "time,epsilon,rank,members\n");
}

/* Forms the upper triangle of the Gram matrix of `m`, in a few panels that skip most of the lower
 * triangle. */
static void upper_gram(struct backend *backend, struct matrix m, struct matrix out,
                       struct matrix host)
{
    enum { PANEL = 24 };
    for (int64_t first = 0; first < m.columns; first += PANEL) {
        const int64_t width = min64(PANEL, m.columns - first);
        RUN(backend, gram, .left = columns_of(m, 0, first + width),
            .right = columns_of(m, first, width),
            .out = rows_of(columns_of(out, first, width), 0, first + width));
    }
    download_matrix(backend, host, out);
}

void epsilon_rank_add(const struct epsilon_rank *table, const struct model *full)
{
    const struct problem *problem = &full->problem;
    const struct matrix host = table->host[0];
    const int64_t members = host.rows;
    particle_set_measure(fom_particle_set(full), 0, members,
                         (struct measure_args){.velocity = table->velocity});
    upper_gram(problem->backend, fom_particle_set(full)->particles.x, table->gram, host);
    upper_gram(problem->backend, table->velocity, table->gram, table->host[1]);
    double total = 0;
    for (int64_t j = 0; j < members; j++) {
        for (int64_t k = 0; k <= j; k++)
            AT(host, j, k) = AT(host, k, j) = (AT(host, k, j) + AT(table->host[1], k, j)) *
                                              cell_width(problem, j) * cell_width(problem, k);
        total += AT(host, j, j);
    }
    upload_matrix(problem->backend, table->gram, host);
    RUN(problem->backend, svd, .a = table->gram, .right = table->right,
        .values = table->values.data);
    download_matrix(problem->backend, host, table->values);
    for (size_t e = 0; e < sizeof epsilons / sizeof *epsilons; e++) {
        int64_t rank = members;
        for (double lost = AT(host, rank - 1, 0);
             rank > 1 && lost < epsilons[e] * epsilons[e] * total;)
            lost += AT(host, --rank - 1, 0);
        file_print(&table->file, "%s,%g,%lld,%lld\n",
                   exact(time_at(problem->schedule, full->step)).text, epsilons[e], (long long)rank,
                   (long long)members);
    }
}
