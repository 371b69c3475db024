# Tolerances that several layers share.

# A product of a count and a probability that is this close to a whole number is that number.
rounding_slack <- 1e-9

# Values that differ by this share of their size differ only by rounding in a short computation.
relative_rounding <- 1e-12

# A sum that is this small a share of its terms is 0 but for rounding in the last digits.
last_digits <- 1e-14

# The same for what is left of values after their weighted mean has been subtracted.
centring_rounding <- 1e-13

# A text file may round a number by this share of its size.
file_rounding <- 1e-6

# A total that calibration misses by more than this share is out of its reach.
calibration_slack <- 1e-6

# What a regression fixes leaves only rounding error, which its solution magnifies to this.
solved_rounding <- 1e-10

# Added to a divisor that may be 0. It changes no other.
tiny <- .Machine$double.xmin

double_bytes <- 8
