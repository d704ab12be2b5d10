# Builds the object of rstan in which a brmsfit holds its draws.

# The columns that Stan's CSV has between lp__ and the model's variables.
sampler_columns <- c("accept_stat__", "stepsize__", "treedepth__", "n_leapfrog__", "divergent__", "energy__")

stanfit_without_draws <- function(program) {
  no_draws <- 2L # rstan's mode of a fit that has none
  of_rstan <- function(class, ...) methods::new(methods::getClass(class, where = asNamespace("rstan")), ...)
  model <- of_rstan("stanmodel")
  model@model_name <- "brms"
  model@model_code <- as.character(program)
  of_rstan("stanfit", model_name = "brms", mode = no_draws, stanmodel = model, date = date(), .MISC = new.env(parent = emptyenv()))
}

# Returns a stanfit with the given chains, whose variables have the names of the Stan program.
stanfit_of <- function(chains, document, sampling, program) {
  cell <- document$cells
  layout <- layout_of(setdiff(names(chains[[1]]), c("lp__", sampler_columns)))
  draws <- nrow(chains[[1]])
  # These follow from the draws, since until_ess may have lengthened the run.
  lengths <- list(iter = sampling$warmup + draws * sampling$thin, warmup = sampling$warmup, thin = sampling$thin)
  sampler <- toupper(cell$sampler)
  stan_args <- lapply(seq_along(chains), function(chain) {
    c(lengths, list(chain_id = chain, seed = sampling$seed, method = "sampling", algorithm = sampler, sampler_t = sampler,
                    save_warmup = FALSE, control = Filter(length, list(adapt_delta = sampling$tuning$acceptance))))
  })
  fit <- stanfit_without_draws(program)
  fit@mode <- 0L
  fit@model_pars <- names(layout$dims)
  fit@par_dims <- layout$dims
  fit@stan_args <- stan_args
  fit@sim <- c(lengths, list(
    samples = Map(samples_of, chains, stan_args, MoreArgs = list(layout = layout)),
    chains = length(chains), n_save = rep(draws, length(chains)), warmup2 = rep(0, length(chains)),
    permutation = with_seed(sampling$seed, lapply(chains, function(chain) sample.int(draws))),
    pars_oi = names(layout$dims), dims_oi = layout$dims, fnames_oi = layout$names, n_flatnames = length(layout$names)
  ))
  fit
}

# Returns the columns of a Stan CSV in rstan's order, their names in rstan, and the dimensions of each variable.
# brms names an array's elements by their positions, so they must be in that order, in which the first index varies fastest.
layout_of <- function(columns) {
  columns <- c(columns, "lp__")
  # The part of a complex number or of a tuple, such as z.1.real, is taken for a variable of its own.
  variables <- ifelse(grepl("^\\w+([.][0-9]+)+$", columns), sub("[.].*", "", columns), columns)
  by_variable <- split(columns, factor(variables, unique(variables)))
  elements <- Map(elements_of, names(by_variable), by_variable)
  all_of <- function(part) unlist(lapply(elements, `[[`, part), use.names = FALSE)
  list(columns = all_of("columns"), names = all_of("names"), dims = lapply(elements, `[[`, "dims"))
}

elements_of <- function(variable, columns) {
  if (identical(columns, variable)) return(list(columns = columns, names = columns, dims = integer()))
  indices <- lapply(strsplit(columns, ".", fixed = TRUE), function(parts) as.integer(parts[-1]))
  dims <- apply(do.call(rbind, indices), 2, max)
  if (prod(dims) != length(columns)) fail("the run has only some elements of ", variable)
  in_order <- expand.grid(lapply(dims, seq_len))
  list(
    columns = do.call(paste, c(variable, in_order, sep = ".")),
    names = paste0(variable, "[", do.call(paste, c(in_order, sep = ",")), "]"), dims = dims
  )
}

samples_of <- function(chain, stan_args, layout) {
  samples <- stats::setNames(as.list(chain)[layout$columns], layout$names)
  means <- vapply(samples, mean, 0)
  structure(samples, sampler_params = chain[sampler_columns], args = stan_args,
            mean_pars = unname(means[names(means) != "lp__"]), mean_lp__ = means[["lp__"]])
}

# Returns the fit with brms's names for its variables, and those names under the ones that they have in the Stan program.
with_brms_names <- function(fit) {
  # brms also moves the variables, so each of the first chain's carries its old name with it.
  first <- fit$fit@sim$samples[[1]]
  first[] <- Map(function(draws, name) structure(draws, stan_name = name), first, names(first))
  fit$fit@sim$samples[[1]] <- first
  fit <- brms::rename_pars(fit)
  first <- fit$fit@sim$samples[[1]]
  stan_names <- unlist(lapply(first, attr, "stan_name"))
  first[] <- lapply(first, as.vector)
  fit$fit@sim$samples[[1]] <- first
  list(fit = fit, names = stats::setNames(names(stan_names), stan_names))
}
