# An askt worker over HTTP. It needs the packages curl and jsonlite.

#' Evaluate a study's candidates until it finishes.
#'
#' @param url Such as "http://127.0.0.1:8000", as given to `askt serve --http-listen`.
#' @param study The name of a study to join, or a list with the keys of a study file, to create or join one.
#' @param objective Takes a list of parameters, and returns a number or named outputs. An error fails the candidate.
#' @param worker A name that no other running worker has. Under it, a restarted worker takes over its leases at once.
#' @param lease Seconds until a candidate may go to another worker. Choose more than an evaluation takes.
#' @param give_up_after Stop, with nothing spent, if this many evaluations fail before any succeeds; 0 for never.
#' @return The finished study, with its `best`.
askt_work <- function(url, study, objective, worker = NULL, lease = 3600, give_up_after = 8) {
  objective <- match.fun(objective)
  server <- askt_open(url, study, worker)
  on.exit(try(server$post("release", patience = 0), silent = TRUE))
  # Failures are held back until the first success, so that an objective that cannot work spends no budget.
  held <- list()
  holding_back <- give_up_after > 0
  failures <- 0
  give_up <- function() stop("the first ", failures, " evaluations all failed, the last with: ", cause, call. = FALSE)
  repeat {
    answer <- server$ask(lease, wait = if (length(held) > 0) 1 else 30)
    if (length(answer$candidates) > 0) {
      id <- answer$candidates[[1]]$id
      cause <- askt_evaluate(server, objective, answer$candidates[[1]])
      held[[as.character(id)]] <- if (!is.null(cause)) list(id = id, failure = cause)
      holding_back <- holding_back && !is.null(cause)
      failures <- failures + holding_back
      if (holding_back && failures >= give_up_after) give_up()
      if (holding_back) next
    } else if (answer$status == "finished" && length(held) == 0) {
      return(server$get(""))
    } else if (answer$status == "paused") {
      next
    } else if (answer$status == "running" && length(held) > 0 && failures >= min(3, server$budget) && server$alone()) {
      give_up()
    }
    if (length(held) > 0) server$tell(unname(held))
    held <- list()
  }
}

# Tells the candidate's result and returns NULL, or else returns why there is none.
askt_evaluate <- function(server, objective, candidate) {
  as_reason <- function(error) substr(iconv(enc2utf8(conditionMessage(error)), "UTF-8", "UTF-8", "byte"), 1, 4000)
  result <- askt_try(askt_result(objective(candidate$params), server$objectives))
  if (inherits(result, "error")) return(as_reason(result))
  refusal <- tryCatch(server$tell(list(c(id = candidate$id, result))), askt_400 = identity)
  if (inherits(refusal, "error")) as_reason(refusal)
}

# Returns the value or the error. The package curl before 6.1 makes an error of Ctrl-C, which must stop the worker.
askt_try <- function(expression) {
  outcome <- tryCatch(expression, error = identity)
  interrupted <- "aborted by an application callback|Callback aborted"
  if (inherits(outcome, "error") && grepl(interrupted, conditionMessage(outcome), useBytes = TRUE)) {
    stop("interrupted", call. = FALSE)
  }
  outcome
}

askt_result <- function(outcome, objectives) {
  for (name in intersect(names(outcome), names(objectives))) {
    unbeatable <- if (objectives[[name]] == "minimize") -Inf else Inf
    if (identical(as.vector(outcome[[name]]), unbeatable)) stop("the objective ", name, " is ", unbeatable)
  }
  if (!is.null(names(outcome))) return(list(outputs = lapply(as.list(outcome), as.vector)))
  if (is.numeric(outcome) && length(outcome) == 1 && is.finite(outcome)) return(list(value = as.vector(outcome)))
  stop("the objective must return a finite number or named outputs, not ", deparse(outcome, nlines = 1))
}

# One worker's calls about one study.
askt_open <- function(url, study, worker) {
  if (!grepl("^https?://", url)) stop("the URL is http://host:port, as given to `askt serve --http-listen`, not ", url)
  studies <- paste0(sub("/$", "", url), "/v1/studies")
  path <- paste0(studies, "/", curl::curl_escape(if (is.list(study)) study$name else study))
  found <- if (is.list(study)) askt_call(studies, c(study, load_if_exists = TRUE), 10) else askt_call(path, NULL, 10)
  # Not from R's random numbers, which every worker may have seeded alike.
  unique_text <- function() paste("r", Sys.info()[["nodename"]], basename(tempfile("")), sep = "-")
  name <- if (is.null(worker)) unique_text() else as.character(worker)
  get <- function(route) askt_call(paste0(path, route), NULL, 60)
  post <- function(route, ..., patience = 60) {
    askt_call(paste0(path, "/", route), list(uid = found$uid, worker = name, ...), patience)
  }
  if (!is.null(worker)) post("release", lost = TRUE)
  ask <- function(lease, wait) {
    busy <- function(error) list(status = "paused")
    tryCatch(post("ask", lease_seconds = lease, wait_seconds = wait, request_id = unique_text()), askt_BUSY = busy)
  }
  list(
    budget = found$budget, objectives = found$objectives, get = get, post = post, ask = ask,
    tell = function(results) post("tell", results = results, skip_conflicts = TRUE, patience = Inf),
    alone = function() all(vapply(get("/leases")$leases, function(lease) lease$worker == name, TRUE))
  )
}

# Repeats a request until it is answered, or for `patience` seconds. An error's classes name its status and reason.
askt_call <- function(url, body, patience) {
  json <- if (!is.null(body)) askt_json(body)
  first_failure <- NULL
  repeat {
    reply <- askt_attempt(url, json)
    if (reply$status %in% c(200, 201) && !is.null(reply$answer)) return(reply$answer)
    reason <- reply$answer$reason
    problem <- if (is.null(reason)) sprintf("no answer from %s (%s)", url, reply$cause) else reply$answer$error
    passing <- reply$status == 503 || (is.null(reason) && reply$status %in% c(0, 408, 429, 500:599))
    is_first <- is.null(first_failure)
    if (is_first) first_failure <- Sys.time()
    if (!passing || difftime(Sys.time(), first_failure, units = "secs") >= patience) {
      stop(errorCondition(problem, class = paste0("askt_", c(reply$status, reason))))
    }
    if (is_first && patience == Inf) message("askt: retrying until the server has ", json, ": ", problem)
    Sys.sleep(if (is_first) 0.1 else 1 + Sys.getpid() %% 10 / 10) # so that workers do not return all at once
  }
}

# Older releases of jsonlite round to 15 digits, whatever they are told.
askt_json <- function(body) {
  exact <- function(x) {
    if (length(x) != 1) return(lapply(unname(x), exact))
    if (is.finite(x)) structure(sprintf("%.17g", x), class = "json") else x
  }
  body <- rapply(body, exact, "numeric", how = "replace")
  jsonlite::toJSON(body, auto_unbox = TRUE, json_verbatim = TRUE, null = "null", na = "string")
}

askt_attempt <- function(url, json) {
  files <- Sys.getenv(c("ASKT_TLS_CA", "ASKT_TLS_CLIENT_CERT", "ASKT_TLS_CLIENT_KEY"))
  options <- as.list(stats::setNames(files, c("cainfo", "sslcert", "sslkey"))[nzchar(files)])
  if (grepl("^https?://(localhost|127(\\.[0-9]+){3}|\\[::1\\])(:|/)", url)) options$noproxy <- "*"
  if (!is.null(json)) options$copypostfields <- charToRaw(enc2utf8(json))
  handle <- curl::handle_setopt(curl::new_handle(connecttimeout = 20, timeout = 120), .list = options)
  token <- trimws(Sys.getenv("ASKT_TOKEN"))
  if (nzchar(token)) curl::handle_setheaders(handle, Authorization = paste("Bearer", token))
  reply <- askt_try(curl::curl_fetch_memory(url, handle))
  if (inherits(reply, "error")) return(list(status = 0, cause = conditionMessage(reply)))
  answer <- tryCatch(jsonlite::parse_json(iconv(list(reply$content), "UTF-8", "UTF-8")), error = function(error) NULL)
  list(status = reply$status_code, cause = paste("status", reply$status_code), answer = if (is.list(answer)) answer)
}
