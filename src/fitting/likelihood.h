/* Finds the kernel under which the data are most likely. */
#ifndef PICROM_LIKELIHOOD_H
#define PICROM_LIKELIHOOD_H

#include "kriging.h"

/* A kernel of zeros is trained from scratch, and any other is improved. */
void kernel_train(struct kernel *kernel, struct matrix nodes, struct matrix data,
                  struct backend *backend);

#endif
