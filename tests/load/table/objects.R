# Writes the .RData files beside it, with made-up values. Run from this folder, in a UTF-8 locale, with xts installed.
census <- data.frame(
  site = factor(c("Rhône", "NA", NA)),
  date = as.Date(c("2001-06-15", NA, "2003-06-15")),
  count = c(12L, NA, 30L)
)
class(census) <- c("tbl_df", "tbl", "data.frame")
voles <- ts(c(5, 7, 9, 8), start = 1990)
pair <- ts(cbind(fox = 1:3, hare = 4:6), start = c(2000, 1), frequency = 2)
plots <- matrix(1:4, 2, dimnames = list(c("p1", "p2"), c("Poa", "Carex")))
by_year <- c("2001" = 3, "2003" = 4)
survey <- list(birds = c(wren = 3, tit = 4))
halve <- function(x) x / 2
save(census, voles, pair, plots, by_year, survey, halve, file = "objects.RData")

frame <- function(...) {
  table <- data.frame(n = 1:2)
  for (name in ...names()) table[[name]] <- list(...)[[name]]
  table
}
days <- as.Date(c("2001-01-01", "2003-06-15"))
awkward <- list(
  ts_column = data.frame(late = ts(c(10, 20, 30, 40), start = 2001), zero = ts(c(10, 20, 30, 40), start = 0)),
  matrix_columns = frame(z = scale(c(1, 3), scale = FALSE), m = cbind(a = 3:4, b = 5:6), d = data.frame(x = 7:8)),
  twins = data.frame(count = 1:2, count = 3:4, check.names = FALSE),
  berlin = frame(
    ct = as.POSIXct(format(days), tz = "Europe/Berlin"),
    lt = as.POSIXlt(c("2001-01-01 06:30:15", NA), tz = "Pacific/Auckland")
  ),
  no_zone = frame(ct = .POSIXct(c(978303600, NA), "")),
  characters = cbind(species = c("Poa", "Carex"), count = c("5", NA)),
  zoo = zoo::zoo(c(5, 7), days),
  zoo_pair = zoo::zoo(cbind(fox = 1:2, hare = 3:4), c(2001, 2004)),
  xts = xts::xts(cbind(fox = 1:2), as.POSIXct(format(days), tz = "Europe/Berlin")),
  one_way = table(species = c("Poa", "Poa", "Carex")),
  two_way = table(site = c("a", "a", "b"), c("Poa", "Poa", "Carex")),
  untitled = table(c("a", "a", "b"), c("Poa", NA, "Poa"), useNA = "ifany"),
  na_level = frame(species = addNA(factor(c("Poa", NA)))),
  gap_in_matrix = matrix(c(1L, NA, 3L, 4L), 2, dimnames = list(NULL, c("Poa", "Carex"))),
  falling = data.frame(year = 2004:2001),
  as_text = frame(tag = as.character(c(7L, NA)), seen = c(TRUE, NA)),
  lists = frame(single = list(5, 7), ragged = list(1:2, 3)),
  stocks = list(hake = list(year = 2001:2002, catch = c(5, 7))),
  cube = array(1:8, c(2, 2, 2))
)
list2env(awkward, environment())
save(list = names(awkward), file = "awkward.RData")

plain <- frame()
scaled <- frame(z = scale(1:2))
save(plain, scaled, file = "two_frames.RData")
model <- lm(z ~ n, scaled)
save(plain, model, plots, file = "workspace.RData")
bytes <- as.raw(1:3)
save(plain, bytes, file = "raw.RData")
