#ifndef DBDTC_PARALLEL_H
#define DBDTC_PARALLEL_H

// Only RcppParallel's two back ends. Its parallelFor() chooses between them on the calling thread,
// where it may print through R, and its main header needs std::iterator, which C++17 deprecates.
#include <RcppParallel/TinyThread.h>

#ifndef RCPP_PARALLEL_USE_TBB
#if defined(__APPLE__) || defined(__gnu_linux__)
#define RCPP_PARALLEL_USE_TBB 1
#else
#define RCPP_PARALLEL_USE_TBB 0
#endif
#endif

#if RCPP_PARALLEL_USE_TBB
#include <RcppParallel/TBB.h>
#endif

#endif
