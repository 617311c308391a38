/* Plain loops on the host that the compiler vectorises. */
#ifndef PICROM_WIDEST_H
#define PICROM_WIDEST_H

#include <stdlib.h>

/* Compiles a static function for each instruction set, of which the loader takes the widest that
 * the processor has. All give the same bits, since the build neither contracts nor reorders
 * arithmetic. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define WIDEST __attribute__((target_clones("default", "avx2", "avx512f")))
#else
#define WIDEST
#endif

#endif
