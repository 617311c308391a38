/* Put before the vector kernels, this lets any processor run their AVX-512 form, through SIMDe. */
#define SIMDE_ENABLE_NATIVE_ALIASES
#define SIMDE_NO_NATIVE
#define INTRINSICS_EMULATED
#include <simde/x86/avx512.h>

#ifndef __mmask8
#define __mmask8 simde__mmask8
#endif

#ifndef _mm512_cvtepu32_epi64
typedef uint32_t eight_halves __attribute__((vector_size(32)));
#define _mm512_cvtepu32_epi64(a) __builtin_convertvector((eight_halves)(a), simde__m512i)
#endif
