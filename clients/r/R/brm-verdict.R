# Puts the verdict on a run into brms's terms, and shows it.

verdict_of <- function(document, brms_names, sampling) {
  translate <- function(texts) in_terms_of_brm(with_names(as.character(texts), brms_names), sampling)
  # Some notes repeat a warning. Others hold for every model of brms, and nobody can act on them.
  routine <- "^Warning: |declared as before Stan 2[.]33|^Only [0-9]+ of the [0-9]+ parameters are stored"
  notes <- grep(routine, as.character(document$notes), value = TRUE, invert = TRUE)
  list(
    run = document$id, chains = sampling$chains, trusted = document$cells$trusted, verdict = translate(document$verdict),
    warnings = translate(document$warnings), notes = translate(notes)
  )
}

with_names <- function(texts, brms_names) {
  replace_matches(texts, "\\b[A-Za-z]\\w*(\\[[0-9,]+\\])?", function(word) if (word %in% names(brms_names)) brms_names[[word]] else word)
}

# Rewords the coordinator's warnings and errors for someone who called maltgrid_brm().
in_terms_of_brm <- function(texts, sampling) {
  texts <- gsub("\\bcell 0: ", "", texts)
  # The files of a request are temporary. The program has the lines of stancode(), and the starts are those of init.
  texts <- gsub("[^ (]*brms-[0-9a-f]+[.]stan", "stancode()", texts)
  texts <- gsub("[^ (]*init-([0-9]+)[.]json", "(start \\1)", texts)
  texts <- sub("(A compiled model has no such limit): .*", "\\1: fit this one with brm().", texts)
  with_brm_arguments(texts, sampling)
}

# The coordinator's advice names its flags. This names the arguments of maltgrid_brm() that stand for them.
with_brm_arguments <- function(texts, sampling) {
  texts <- replace_matches(texts, "--draws [0-9]+", function(flag) {
    sprintf("iter = %.0f with warmup = %.0f", sampling$warmup + as.numeric(sub(".* ", "", flag)) * sampling$thin, sampling$warmup)
  })
  texts <- gsub("(resume )?--draws N", "a larger iter", texts)
  texts <- gsub("--draws", "iterations", texts, fixed = TRUE)
  texts <- gsub("--(warmup|chains|thin|seed|init)\\b", "\\1", texts)
  texts <- gsub("--acceptance (0[.][0-9]+)", "control = list(adapt_delta = \\1)", texts)
  texts <- gsub("--acceptance", "adapt_delta", texts, fixed = TRUE)
  texts <- gsub("--(refine|sampler|metric) (on|off|malt|nuts|diag|dense|low-rank)\\b", 'maltgrid = list(\\1 = "\\2")', texts)
  replace_matches(texts, "--[a-z][a-z-]*", function(flag) {
    name <- chartr("-", "_", substring(flag, 3))
    if (name %in% c(place_settings, sampler_settings, fleet_settings)) paste0("maltgrid = list(", name, " = )") else flag
  })
}

# The verdict is a message as well as a warning, since brms suppresses the warnings of a refit. with_refits() collects the message.
announce <- function(verdict, sampling) {
  if (sampling$silent < 2) {
    text <- paste0(c(if (sampling$shows_progress) verdict$notes, paste0("Run ", verdict$run, ": ", verdict$verdict)), "\n", collapse = "")
    tell("maltgrid_verdict", text, verdict = verdict)
  }
  warn_of(verdict)
}

#' @export
summary.maltgrid_brmsfit <- function(object, ...) {
  need_brms()
  result <- withCallingHandlers(NextMethod(), warning = function(warning) {
    # The verdict counts the divergences too, and its advice is for the sampler that ran.
    is_judged <- brms::nchains(object) == object$maltgrid$chains
    if (is_judged && grepl("divergent transitions", conditionMessage(warning), fixed = TRUE)) invokeRestart("muffleWarning")
  })
  if (is.null(object$maltgrid$run)) return(result)
  result$maltgrid <- current_verdict(object)
  if (isFALSE(result$maltgrid$trusted)) {
    warn_of(list(warnings = paste(c(result$maltgrid$verdict, result$maltgrid$warnings), collapse = "\n")))
  }
  class(result) <- c("maltgrid_brmssummary", class(result))
  result
}

# brms::combine_models() adds chains to the first fit, whose verdict is not about them.
current_verdict <- function(fit) {
  if (brms::nchains(fit) == fit$maltgrid$chains) return(fit$maltgrid[c("run", "trusted", "verdict", "warnings", "notes")])
  if (anyDuplicated(lapply(fit$fit@sim$samples, `[[`, "lp__")) > 0) {
    return(list(trusted = FALSE, verdict = "Not to be trusted: some chains are copies. Give each of the combined fits its own seed."))
  }
  list(trusted = NA, verdict = "There is no verdict on fits that were combined. Read that of each.")
}

#' @export
print.maltgrid_brmssummary <- function(x, ...) {
  need_brms()
  NextMethod()
  verdict <- x$maltgrid
  lead <- if (is.null(verdict$run)) "maltgrid: " else paste0("maltgrid run ", verdict$run, ": ")
  cat("", strwrap(c(paste0(lead, verdict$verdict), sprintf("Warning: %s", verdict$warnings), verdict$notes), exdent = 2), sep = "\n")
  invisible(x)
}
