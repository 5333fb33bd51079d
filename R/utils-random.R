# Random numbers that leave the caller's stream alone.

# Evaluates `code`, then puts the generator back as it was.
keeping_stream <- function(code) {
  state <- current_stream()
  kinds <- RNGkind()
  on.exit(if (is.null(state)) {
    # Setting the old sampler again repeats R's warning about it.
    suppressWarnings(do.call(RNGkind, as.list(kinds)))
    rm(".Random.seed", envir = globalenv())
  } else {
    use_stream(state)

    # R keeps the kind apart from the seed until it next reads the seed.
    RNGkind()
  })
  code
}

current_stream <- function() {
  get0(".Random.seed", globalenv(), inherits = FALSE)
}

use_stream <- function(state) {
  assign(".Random.seed", state, envir = globalenv())
}

check_seed <- function(seed) {
  check_count(seed, "seed", -.Machine$integer.max, .Machine$integer.max)
}

with_seed <- function(seed, code) {
  if (is.null(seed)) {
    return(code)
  }

  seed <- check_seed(seed)
  keeping_stream({
    set.seed(seed)
    code
  })
}

# One independent stream for each run, so that it matters not where a run goes.
run_streams <- function(runs, seed) {
  seed <- check_seed(seed %||% sample.int(.Machine$integer.max, 1))
  state <- keeping_stream({
    set.seed(seed, "L'Ecuyer-CMRG", "Inversion", "Rejection")
    current_stream()
  })
  streams <- vector("list", runs)
  for (run in seq_len(runs)) {
    streams[[run]] <- state <- parallel::nextRNGStream(state)
  }
  streams
}

# What stats::simulate() documents as the "seed" attribute of its result.
seed_attribute <- function(seed) {
  if (!is.null(seed)) {
    return(structure(seed, kind = as.list(RNGkind())))
  }
  if (is.null(current_stream())) stats::runif(1)
  current_stream()
}
