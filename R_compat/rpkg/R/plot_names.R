# Fitting the names of terms into a given width.

# The lines of each name, wrapped and if need be cut so that none is wider than `room` inches.
fitted_names <- function(names, room, cex, n_lines = 1) {
  lines <- as.list(names)
  most <- max(nchar(names))
  while (most > 7 && (widest <- inches_of(unlist(lines), cex)) > room) {
    most <- max(7, min(most - 1, floor(most * room / widest)))
    lines <- lapply(cut_names(names, most * n_lines), wrap_name, most, n_lines)
  }
  lines
}

# Wherever leaves the most names distinct; by choice in the middle.
cut_names <- function(names, most) {
  is_long <- nchar(names) > most
  long <- names[is_long]
  if (!length(long)) {
    return(names)
  }
  middle <- function(head) {
    paste0(substr(long, 1, head), "...", substring(long, nchar(long) + head + 4 - most))
  }
  is_shared <- vapply(seq_len(max(nchar(long))), function(k) {
    all(startsWith(long, substr(long[1], 1, k)))
  }, NA)
  start <- max(1, sum(is_shared) - (most - 6) %/% 3)
  ends <- paste0("...", substr(long, start + 1, start + most - 6), "...")
  ways <- c(lapply(c((most - 3) %/% 2, most - 3, 0), middle), list(ends))
  replace(names, is_long, ways[[which.max(lengths(lapply(ways, unique)))]])
}

# Between words, if the rest then fits the lines that are left.
wrap_name <- function(text, most, n_lines) {
  if (nchar(text) <= most) {
    return(text)
  }
  end <- max(gregexpr("[ _.:,]", substr(text, 1, most))[[1]])
  if (nchar(text) - end > most * (n_lines - 1) || end < 1) end <- most
  c(substr(text, 1, end), wrap_name(substring(text, end + 1), most, n_lines - 1))
}
