# Where the files run side by side, threads that wait for each other would only waste the cores. The
# tests of threads ask for their own.
if (is_parallel()) withr::local_options(dbdtc.threads = 1, .local_envir = teardown_env())
