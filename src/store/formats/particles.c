#include "particles.h"

#include "case/case.h"

double particles_size(const struct plasma *plasma)
{
    double doubles = 0;
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++)
        doubles += (double)s->given.particles * (double)(2 * s->given.members + 1);
    return sizeof(double) * doubles;
}

void particles_store(const struct folder *folder, const struct plasma *plasma)
{
    struct store store = store_create(folder, PARTICLES_FILE, particles_size(plasma), false);
    store_stamp(&store);
    for (const struct species *s = plasma->species; s < plasma->species + plasma->species_count;
         s++) {
        const double *const arrays[] = {s->given.x, s->given.v, s->given.weights};
        for (int j = 0; j < 3 && arrays[j]; j++) {
            char path[NAME_SIZE + 40];
            snprintf(path, sizeof path, "%.128s/%s", s->name, word_at("x|v|weight", j).text);
            store_array(&store, path, H5T_NATIVE_DOUBLE,
                        (struct extent){j < 2 ? s->given.members : 0, s->given.particles},
                        arrays[j]);
        }
    }
    store_close(&store);
}
