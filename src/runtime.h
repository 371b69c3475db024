#ifndef DBDTC_RUNTIME_H
#define DBDTC_RUNTIME_H

#include <Rcpp/Lightest>
#include <functional>

#include "dbdtc/base/execution.h"

// Lets R act on an interrupt or a time limit, after the C++ stack has been unwound.
void poll_r();

// Runs a job of the core under R's supervision. `runtime` comes from the R function runtime().
// A costly job runs on another thread while this one shows progress and waits for an interrupt,
// so `job` must not call R.
void run_job(const Rcpp::List& runtime, double cost,
             const std::function<void(const dbdtc::Context&)>& job);

#endif
