#ifndef DBDTC_PARALLEL_H
#define DBDTC_PARALLEL_H

// RcppParallel 5.1.6 uses std::iterator, which C++17 deprecates. That warning is not ours to fix.
#pragma GCC system_header
#include <RcppParallel.h>

#endif
