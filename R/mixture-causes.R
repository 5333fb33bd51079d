# What a fitted prior changes with, for printing and plotting.

# What changes the prior's location, scale and weights, in the candidate
# models that together have at least the share `least`.
model_causes <- function(model, terms, least = 0) {
  columns <- column_labels(terms)
  causes <- function(effect) {
    c(
      if (length(c(effect$curve, effect$cuts)) > 0) "s",
      columns[which(effect$slopes != 0)],
      factor_labels(terms)[which(lengths(effect$levels) > 0)]
    )
  }

  shares <- vapply(model$variants, function(each) each$share %||% 1, 0)
  aspects <- list(
    location = function(candidate) causes(candidate[["location"]]),
    scale = function(candidate) {
      widens <- isTRUE(candidate$extra[1] > 0)
      union(causes(candidate$log_scale), if (widens) "s")
    },
    weights = function(candidate) {
      logits <- lapply(candidate$groups, `[[`, "logit")
      unique(unlist(lapply(logits, causes)))
    }
  )
  lapply(aspects, function(aspect) {
    found <- lapply(model$variants, aspect)
    Filter(function(cause) {
      sum(shares[vapply(found, is.element, TRUE, el = cause)]) > least
    }, unique(unlist(found)))
  })
}

# The same for a fit, without the covariates that are within chance of zero.
found_causes <- function(fit) {
  causes <- model_causes(fit$model, model_terms(fit), 0.5)
  table <- fit$regression$coefficients

  # Every column is in the location, whether or not it matters there.
  idle <- which(table$effect == "mean" & !table$term %in% "s" &
                  abs(table$estimate %||% 0) < 2 * table$std.error)
  causes$location <- setdiff(causes$location, table$term[idle])
  causes
}

# NULL if the prior is the same in every row.
describe_dependence <- function(fit) {
  causes <- found_causes(fit)
  aspects <- c("location", "scale", "weights")[lengths(causes) > 0]
  if (length(aspects) == 0) {
    return(NULL)
  }

  sources <- vapply(causes[aspects], first_ten, "")
  words <- c(
    location = "centre", scale = "spread",
    weights = "share of zeros or other components"
  )
  changed <- vapply(
    split(words[aspects], factor(sources, unique(sources))), paste, "",
    collapse = " and "
  )
  paste0(names(changed), ", in its ", changed, collapse = "; ")
}
