# Headless Chromium and the app, each in its own process on 127.0.0.1, for tools/test-browser.R.

# Calls `probe` until it gives TRUE, or stops.
wait_until <- function(probe, what, seconds = 20) {
  deadline <- Sys.time() + seconds
  while (!isTRUE(tryCatch(probe(), error = function(error) FALSE))) {
    if (Sys.time() > deadline) stop("Gave up waiting for ", what, call. = FALSE)
    Sys.sleep(0.05)
  }
}

find_program <- function(variable, names) {
  found <- c(Sys.getenv(variable), Sys.which(names))
  if (!any(nzchar(found))) {
    stop("Cannot find ", names[[1L]], ". Run tools/setup, or set ", variable, ".", call. = FALSE)
  }
  found[nzchar(found)][[1L]]
}

request <- function(url, method = "GET", body = NULL) {
  handle <- curl::new_handle(customrequest = method, noproxy = "*", timeout = 60L)
  if (method == "POST") {
    json <- if (is.null(body)) "{}" else jsonlite::toJSON(body, auto_unbox = TRUE)
    curl::handle_setopt(handle, postfields = json)
    curl::handle_setheaders(handle, "Content-Type" = "application/json")
  }
  curl::curl_fetch_memory(url, handle)
}

# Runs vb_app() with these arguments until the frame `env` ends, and returns its address.
local_app <- function(..., env = parent.frame()) {
  port <- httpuv::randomPort()
  log <- tempfile()
  app <- callr::r_bg(
    function(...) veribias::vb_app(...), list(port = port, ...), stdout = log, stderr = "2>&1"
  )
  withr::defer(app$kill(), env)
  url <- paste0("http://127.0.0.1:", port, "/")
  wait_until(function() !app$is_alive() || request(url)$status_code == 200L, "the app to start", 60)
  if (!app$is_alive()) stop("The app stopped:\n", paste(readLines(log), collapse = "\n"), call. = FALSE)
  structure(url, log = log)
}

# Runs Chromium until the frame `env` ends. Returns a function that sends it a WebDriver command.
local_browser <- function(downloads, env = parent.frame()) {
  port <- httpuv::randomPort()
  driver <- processx::process$new(find_program("CHROMEDRIVER", "chromedriver"), paste0("--port=", port))
  withr::defer(driver$kill_tree(), env)
  send <- function(path, body = NULL, method = "POST") {
    response <- request(paste0("http://127.0.0.1:", port, path), method, body)
    value <- jsonlite::parse_json(iconv(rawToChar(response$content), "UTF-8", "UTF-8"))$value
    if (response$status_code != 200L) stop(path, ": ", value$message, call. = FALSE)
    value
  }
  wait_until(function() send("/status", method = "GET")$ready, "ChromeDriver to start")
  flags <- c(
    "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-sync",
    "--disable-component-update", "--disable-dev-shm-usage", "--no-proxy-server", "--window-size=1366,900",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", paste0("--user-data-dir=", tempfile()),
    if (Sys.info()[["effective_user"]] == "root") "--no-sandbox"
  )
  chrome <- list(
    binary = find_program("CHROMIUM", c("chromium", "chromium-browser", "google-chrome")), args = flags,
    prefs = list(
      download.default_directory = downloads, profile.default_content_setting_values.automatic_downloads = 1L
    )
  )
  wanted <- list(`goog:chromeOptions` = chrome, `goog:loggingPrefs` = list(browser = "WARNING"))
  session <- paste0("/session/", send("/session", list(capabilities = list(alwaysMatch = wanted)))$sessionId)
  withr::defer(try(send(session, method = "DELETE")), env)
  function(path, ...) send(paste0(session, path), ...)
}

# What a user does on a page, as a list of functions. Elements are named by CSS selectors.
page_actions <- function(send, downloads) {
  run <- function(script, ...) send("/execute/sync", list(script = script, args = list(...)))
  on <- function(css, command, body = NULL) {
    act <- function() {
      element <- send("/element", list(using = "css selector", value = css))[[1L]]
      send(paste0("/element/", element, command), body)
      TRUE
    }
    wait_until(act, paste(css, "to take", command))
  }
  text <- function(css) {
    paste(
      unlist(run("return $(arguments[0]).filter(':visible').map((i, e) => e.innerText).get()", css)),
      collapse = "\n"
    )
  }
  # Shiny is idle between an input and its debounced result, so the page must stay idle for longer than that.
  settle <- function() {
    since <- Sys.time()
    wait_until(what = "the page to settle", function() {
      if (run("return $('html').hasClass('shiny-busy') || !Shiny.shinyapp.isConnected()")) {
        since <<- Sys.time()
      }
      Sys.time() > since + 0.6
    })
  }
  list(
    run = run, text = text, settle = settle, until = wait_until,
    open = function(url) {
      send("/url", list(url = as.vector(url)))
      settle()
    },
    click = function(css) on(css, "/click"),
    keys = function(css, keys) on(css, "/value", list(text = keys)),
    drag = function(css, across) {
      element <- send("/element", list(using = "css selector", value = css))
      run("arguments[0].scrollIntoView({block: 'center'})", element)
      moves <- list(
        list(type = "pointerMove", origin = element, x = 0L, y = 0L), list(type = "pointerDown", button = 0L),
        list(type = "pointerMove", origin = "pointer", x = across, y = 0L),
        list(type = "pointerUp", button = 0L)
      )
      send("/actions", list(actions = list(list(type = "pointer", id = "mouse", actions = moves))))
    },
    type = function(css, keys) {
      on(css, "/clear")
      on(css, "/value", list(text = keys))
    },
    # Picks values of a list, in order, once it offers them.
    choose = function(id, ...) {
      script <- "const list = document.getElementById(arguments[0]), values = arguments[1];
        const offered = list.selectize ? Object.keys(list.selectize.options)
          : [...list.options].map(o => o.value);
        if (!values.every(value => offered.includes(value))) return false;
        if (list.selectize) list.selectize.setValue(values); else $(list).val(values[0]).trigger('change');
        return true"
      wait_until(function() run(script, id, list(...)), paste(id, "to offer", toString(c(...))))
    },
    # Says what a value means, in the field `id`.
    means = function(id, value, role) {
      on(paste0("#", id, " [data-value='", value, "'] [value='", role, "']"), "/click")
    },
    # Waits for some text, and returns whether it came.
    shows = function(css, expected) {
      found <- try(wait_until(function() grepl(expected, text(css), fixed = TRUE), expected), silent = TRUE)
      testthat::expect(
        !inherits(found, "try-error"), paste0(css, " shows \"", text(css), "\", not \"", expected, "\"")
      )
    },
    download = function(css, name) {
      path <- file.path(downloads, name)
      unlink(path)
      on(css, "/click")
      wait_until(function() file.size(path) > 0, paste("the download of", name))
      path
    }
  )
}
