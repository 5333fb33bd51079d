# The roots of many rising functions at once, by the Illinois form of the method
# of false position.

# A root is found once its function is this near zero. That takes about six
# steps, and never nearly the most.
root_tolerance <- 1e-9
most_root_steps <- 60

# rising(values, at) evaluates the functions numbered `at`. Each has its root
# between its `low` and its `high`.
false_position <- function(rising, low, high, at) {
  roots <- high
  open <- list(
    place = seq_along(at), old = low, new = high,
    at_old = pmin(rising(low, at), -root_tolerance),
    at_new = pmax(rising(high, at), root_tolerance)
  )

  for (step in seq_len(most_root_steps)) {
    if (length(open$place) == 0) break

    share <- open$at_new / (open$at_new - open$at_old)
    guess <- open$new + share * (open$old - open$new)
    at_guess <- rising(guess, at[open$place])
    roots[open$place] <- guess

    # An end that stays counts for half as much, so that it soon moves too.
    crossed <- at_guess * open$at_new < 0
    open$old[crossed] <- open$new[crossed]
    open$at_old <- ifelse(crossed, open$at_new, open$at_old / 2)
    open[c("new", "at_new")] <- list(guess, at_guess)

    unsettled <- abs(at_guess) > root_tolerance & open$old != guess
    open <- lapply(open, `[`, which(unsettled))
  }
  roots
}
