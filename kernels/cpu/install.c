/* Replaces the reference operations that are worth vectorising; the n x n ones stay. */
#include "kernels.h"

void ISA(cpu_install)(struct operations *ops)
{
    ISA(install_loading)(ops);
    ISA(install_full)(ops);
    ISA(install_deposit)(ops);
    ISA(install_gather)(ops);
    ISA(install_linearised)(ops);
    ISA(install_algebra)(ops);
    ISA(install_pivoting)(ops);
    ISA(install_eim)(ops);
    ISA(install_grid)(ops);
}
