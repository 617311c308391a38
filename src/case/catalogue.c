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
