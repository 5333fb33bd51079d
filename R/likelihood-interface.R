# A likelihood says how a kind of table arises from its true values. Reading,
# fitting, the posterior, diagnostics and plots all use it through the fields of
# new_likelihood(). docs/architecture.md says how to add one.

# The one list of likelihoods, named by the `kind` of table that has each.
likelihood_makers <- function() {
  list(
    estimates = new_likelihood,
    ratio = ratio_likelihood,
    lift = lift_likelihood,
    binomial = binomial_likelihood,
    poisson = poisson_likelihood,
    means = means_likelihood
  )
}

table_kinds <- function() names(likelihood_makers())

# Of a table, a measurement, or anything else that has a `kind`.
likelihood_of <- function(holder) likelihood_makers()[[holder$kind]]()

# The defaults are those of estimates with normal errors, or with t errors if
# they come with degrees of freedom (R/likelihood-normal.R).
new_likelihood <- function(
  # Words for the table, for what makes it, and for one of its values.
  description = "estimates with standard errors",
  maker = "plain numbers",
  noun = "value",
  # The name and the link of the core's Family, if it has a link. The kernel
  # rule cannot use that, and works on a variance-stabilising `scale` instead.
  family = NULL,
  link = NULL,
  scale = NULL,
  # Whether the table is made from counts or records. Its errors then follow
  # from the model, and it has ties and edges that are no sign of a mistake.
  discrete = FALSE,
  # Whether a true value can be exactly null. If not, each row is compared with
  # the typical one.
  has_null = TRUE,
  # Whether the values are fitted as logs, and the name of any scale other than
  # the user's on which a fit's coefficients lie.
  logged = FALSE,
  scale_name = function(measurement) NULL,
  # From the user's values to those that a fit's scale applies to, and back.
  to_fit = identity,
  from_fit = identity,
  # The two values that a discovery must pass, below and above.
  claim_limits = function(fit, beyond) c(-beyond, beyond),
  # The rows as a sketch bins them, and back.
  to_bins = identity,
  from_bins = identity,
  # Any `sample` that a table keeps, and the scale that the table must have.
  sample = function(rows) NULL,
  known_scale = conditional_scale,
  # The observations on a measurement's scale. They may name their own `family`.
  on_scale = estimates_on_scale,
  # A table of coefficients as the user reads it, and sentences for print().
  coefficients = function(measurement, table) table,
  describe = function(fit) NULL,
  # Warnings about the table, and about the kernel rule's fit to it.
  warnings = function(table) NULL,
  kernel_warnings = s_follows_x_warning,
  # The `risk` of a mixture fit, and if it is not the sum of s^2, the
  # `unshrunk_risk`.
  risk = posterior_risk,
  # What plots need: see `normal_plots`.
  plots = normal_plots
) {
  environment()
}

has_link <- function(measurement) !is.null(measurement$scale$link)
