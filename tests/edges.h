/* What has broken other particle and reduced-order codes, for any back end. */
#ifndef PICROM_TEST_EDGES_H
#define PICROM_TEST_EDGES_H

#include "support.h"

/* Makes the back end afresh. */
typedef struct backend *(*backend_maker)(void);

void assert_box_edges_are_right(backend_maker make);
void assert_far_travel_is_right(backend_maker make, int64_t steps);
void assert_crowds_are_right(backend_maker make, int64_t particles);
void assert_degenerate_ensembles_are_right(backend_maker make);

#endif
