/* Put before the vector kernels, this lets any processor run their AVX-512 form, through SIMDe. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#define SIMDE_NO_NATIVE
#define INTRINSICS_EMULATED
#include <simde/x86/avx512.h>

#ifndef __mmask8
#define __mmask8 simde__mmask8
#endif
