# Writes objects.RData, with made-up values. Run from this folder, in a UTF-8 locale.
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
