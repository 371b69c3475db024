#ifndef DBDTC_ARITHMETIC_H
#define DBDTC_ARITHMETIC_H

// A fused multiply-add rounds once where two operations round twice, so a seed would give another
// sample wherever the compiler fuses, as it does on ARM. Include this before any other header.
#if defined(__clang__)
#pragma clang fp contract(off)
#elif defined(__GNUC__)
#pragma GCC optimize("fp-contract=off")
#endif

#endif
