# Checks the list maltgrid = of a brms model, and keeps its secrets out of the fit, which people save and share.

place_settings <- c("store", "server", "api_token")
# These flags decide the draws.
sampler_settings <- c(
  "sampler", "gamma", "steps", "time", "step_size", "metric", "refine", "acceptance", "groups", "until_ess", "max_draws"
)
# These flags decide only where the chains run.
fleet_settings <- c(
  "workers", "listen", "nats", "http", "model_timeout", "token", "token_file", "user", "password", "creds", "tls_ca", "tls_cert", "tls_key"
)
# The settings of this R process's fits with their secrets, under the addresses that those are for.
settings_with_secrets <- new.env()

checked_settings <- function(settings) {
  if (length(settings) == 0) return(list())
  if (!is.list(settings) || is.null(names(settings))) fail("maltgrid must be a list with names, such as list(server = ...)")
  names(settings) <- chartr(".-", "__", names(settings))
  known <- c(place_settings, sampler_settings, fleet_settings)
  for (name in setdiff(names(settings), known)) {
    fail('maltgrid = has no setting "', name, '". The length of the run, its seed and its starts are arguments, as in brm(). ',
         "The settings are ", paste(known, collapse = ", "))
  }
  if (!is.null(settings[["store"]]) && is.null(settings[["server"]])) {
    settings$store <- unname(place_of(settings[["store"]], NULL, NULL))
  }
  settings
}

addresses_of <- function(public) deparse1(lapply(c("server", "nats", "listen", "user"), function(name) public[[name]]))

# Returns the settings without their secrets, which settings_for_refit() can put back for as long as this R process lasts.
remember_secrets <- function(settings) {
  public <- settings[!names(settings) %in% c("api_token", names(secrets))]
  urls <- names(public) %in% c("server", "nats") & lengths(public) > 0
  public[urls] <- lapply(public[urls], without_credentials)
  private <- settings[!vapply(names(settings), function(name) identical(settings[[name]], public[[name]]), NA)]
  if (length(private) > 0) settings_with_secrets[[addresses_of(public)]] <- private
  public
}

# Returns a fit's settings with the given changes. A change to NULL removes a setting.
settings_for_refit <- function(fit, changes) {
  settings <- fit$maltgrid$settings %||% list()
  private <- settings_with_secrets[[addresses_of(settings)]] %||% Filter(length, list(server = link_in_environment(settings[["server"]])))
  settings[names(private)] <- private
  if (any(c("store", "server") %in% names(changes))) settings[c(place_settings, fleet_settings)] <- NULL
  store <- settings[["store"]]
  if (!is.null(store) && !dir.exists(dirname(store))) {
    message("The folder of the fit's store, ", store, ", does not exist here, so the default store is used.")
    settings$store <- NULL
  }
  settings[names(changes)] <- changes
  Filter(length, settings)
}

place_in <- function(settings) place_of(settings[["store"]], settings[["server"]], settings[["api_token"]])
