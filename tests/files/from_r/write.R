# Writes the files beside it, with R itself: Rscript write.R. The tests do not need R.
k <- 0:39
runs <- data.frame(
  a = (k * 17) %% 64 / 64,
  soil = c("clay", "fine sand", "lœss")[k %% 3 + 1],
  start = as.Date("2023-12-01") + (k * k) %% 97,
  on = k %% 4 < 2,
  n = as.integer((k * 7) %% 11)
)
runs$y <- 3 * runs$a + ((k * k) %% 97) / 32
runs$a[4] <- NA
runs$soil[6] <- NA
runs$start[8] <- NA
runs$on[10] <- NA
runs$n[12] <- NA
runs$y[14] <- NA
saveRDS(runs, "runs.rds")
saveRDS(runs, "runs_ascii.rds", ascii = TRUE, version = 2)
runs$soil <- factor(runs$soil, c("lœss", "clay", "fine sand"))
helper <- function(x) stop("never run")
save(runs, helper, file = "runs.rda", compress = "xz")
saveRDS(as.list(runs), "runs_list.rds", compress = "bzip2")

params <- cbind(p1 = (k * 17) %% 64 / 64, p2 = (k * 11) %% 41 / 41)
rownames(params) <- paste0("sim", k)
psa <- list(
  costs = data.frame(old = 100 + 0 * k, new = 200 * params[, 2], row.names = NULL),
  effects = unname(cbind(0.5 + 0 * k, params[, 1])),
  trace = array(0, c(40, 3, 2))
)
outcome <- 2 * unname(params[, 1])
save(params, psa, outcome, file = "psa.rda")

kinds <- data.frame(
  id = 1:3,
  when = as.POSIXct("2024-03-01 12:30:00", tz = "UTC") + c(0, NA, 90),
  took = as.difftime(c(1.5, 2, NA), units = "hours"),
  name = iconv(c("é", "b", "c"), "UTF-8", "latin1")
)
kinds$scaled <- scale(1:3)
kinds$pair <- cbind(low = 1:3, high = 4:6)
kinds$nested <- list(1:2, 3, NULL)
saveRDS(kinds, "kinds.rds")
saveRDS(helper, "function.rds")
saveRDS(1:2e9, "sequence.rds")
