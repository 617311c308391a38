/* rank.csv: the epsilon-rank of the full solution, which is a matrix with a column for each
 * member's state. It is the least rank that approximates that matrix to a relative error of
 * epsilon. */
#ifndef PICROM_EPSILON_RANK_H
#define PICROM_EPSILON_RANK_H

#include "models/model.h"

/* The Gram matrix's cost grows with the square of the members, so larger ensembles are sampled. */
enum { MAX_RANKED_MEMBERS = 128 };

struct epsilon_rank {
    struct matrix states; /* one column of each member's after another */
    struct matrix gram, right, values;
    struct matrix host[MAX_STATE_COLUMNS];
};

struct epsilon_rank epsilon_rank_create(struct arena *arena, const struct problem *problem,
                                        int64_t members);
/* `full` is a full model with as many members as the table was made for. */
void epsilon_rank_add(const struct epsilon_rank *table, struct model *full, struct text *rows);

#endif
