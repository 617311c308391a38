#include "epsilon_rank.h"

/* A Gram matrix resolves singular values down to 1e-8 of the largest. */
static const double epsilons[] = {1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6};

struct epsilon_rank epsilon_rank_create(struct arena *arena, const struct problem *problem,
                                        int64_t members)
{
    struct epsilon_rank table = {
        .states = state_matrix(arena, problem, problem->discretisation->columns * members)};
    table.gram = arena_matrix(arena, members, members);
    table.right = arena_matrix(arena, members, members);
    table.values = arena_matrix(arena, members, 1);
    for (int i = 0; i < MAX_STATE_COLUMNS; i++)
        table.host[i] = arena_host_matrix(arena, members, members);
    return table;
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

void epsilon_rank_add(const struct epsilon_rank *table, struct model *full, struct text *rows)
{
    const struct problem *problem = &full->problem;
    const struct matrix host = table->host[0];
    const int64_t members = host.rows;
    const int64_t columns = problem->discretisation->columns;
    struct matrix one = columns_of(table->states, 0, columns);
    one.stride *= members;
    for (int64_t s = 0; s < members; s++, one.data += table->states.stride)
        full->type->state(full, s, one);
    for (int64_t c = 0; c < columns; c++)
        upper_gram(problem->backend, columns_of(table->states, c * members, members), table->gram,
                   table->host[c]);
    if (!full->step) text_add(rows, "time,epsilon,rank,members\n");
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
        text_add(rows, "%s,%g,%lld,%lld\n", exact(time_at(problem->schedule, full->step)).text,
                 epsilons[e], (long long)rank, (long long)members);
    }
}
