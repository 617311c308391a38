#include "catalogue.h"

#define DECLARE_SOLVER(name) extern const struct solver name##_solver;
#define DECLARE_MODEL(name) extern const struct model_definition name##_model;
SOLVERS(DECLARE_SOLVER)
MODELS(DECLARE_MODEL)

#define SOLVER_ROW(name) &name##_solver,
#define MODEL_ROW(name) &name##_model,
const struct solver *const solvers[SOLVER_COUNT] = {SOLVERS(SOLVER_ROW)};
const struct model_definition *const models[MODEL_COUNT] = {MODELS(MODEL_ROW)};

int options_owner(int64_t model)
{
    int owner = 0;
    while (models[owner]->keys != models[model]->keys) owner++;
    return owner;
}

int suited_solver(const struct problem *problem)
{
    for (int k = SOLVER_COUNT - 1; k > GENERAL_SOLVER; k--) {
        union options none = {0};
        struct problem other = *problem;
        other.discretisation = (struct discretisation *)&none;
        other.discretisation->solver = solvers[k];
        if (solvers[k]->suits && solvers[k]->suits(&other)) return k;
    }
    return GENERAL_SOLVER;
}
