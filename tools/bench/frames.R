# point_frame(): bias over random origins, and rasters beyond memory. Needs callr, sf, terra, Linux.
source("tools/bench/common.R")

shape <- function(text, crs) sf::st_as_sfc(text, crs = crs)
on_ground <- function(geometry) terra::vect(sf::st_sf(geometry))
holed <- shape("POLYGON((10 55, 14 55, 13 58, 10 57, 10 55), (11 56, 12 56, 12 57, 11 56))", 4326)
network <- shape("MULTILINESTRING((10 55, 11 56, 13 56), (11 56, 11 58), (12 56, 12.5 55))", 4326)
flat <- lapply(list(holed = holed, network = network), sf::st_transform, 3035)
relief <- terra::rast(system.file("ex/elev.tif", package = "terra"))
projected <- terra::project(relief, "EPSG:3035", res = 500)
surface_total <- function(raster, areas) sum(terra::values(raster) * areas, na.rm = TRUE)
cases <- list(
  "Area, projected" = list(flat$holed, as.double(sf::st_area(flat$holed))),
  "Area, longitude and latitude" = list(holed, terra::expanse(on_ground(holed))),
  "Length, projected" = list(flat$network, as.double(sf::st_length(flat$network))),
  "Length, longitude and latitude" = list(network, terra::perim(on_ground(network))),
  "Surface, projected" = list(projected, surface_total(projected, 500^2)),
  "Surface, longitude and latitude" = list(
    relief, surface_total(relief, terra::values(terra::cellSize(relief)))
  )
)
set.seed(1)
bias <- do.call(rbind, lapply(names(cases), function(name) {
  errors <- replicate(150, {
    points <- point_frame(cases[[name]][[1]], 500)
    sum(points$.measure * if (is.null(points$elevation)) 1 else points$elevation)
  }) / cases[[name]][[2]] - 1
  data.frame(total = name, bias = mean(errors), se = stats::sd(errors) / sqrt(length(errors)))
}))
show_table("Relative bias over 150 origins of 500 points", bias)

# A mosaic of one tile of a million cells, `side` times each way.
mosaic <- function(side) {
  folder <- tempfile()
  dir.create(folder)
  tile <- terra::rast(nrows = 1000, ncols = 1000, vals = stats::runif(1e6))
  terra::writeRaster(tile, file.path(folder, "tile.tif"), gdal = "TILED=YES")
  at <- expand.grid(x = 1000 * seq_len(side) - 1000, y = 1000 * seq_len(side) - 1000)
  rectangle <- "xOff='%d' yOff='%d' xSize='1000' ySize='1000'"
  writeLines(con = file.path(folder, "mosaic.vrt"), c(
    sprintf("<VRTDataset rasterXSize='%1$d' rasterYSize='%1$d'>", 1000 * side),
    "<SRS>EPSG:3035</SRS><GeoTransform>4e6, 10, 0, 3e6, 0, -10</GeoTransform>",
    "<VRTRasterBand dataType='Float32' band='1'>",
    paste0(
      "<SimpleSource><SourceFilename relativeToVRT='1'>tile.tif</SourceFilename>",
      "<SrcRect ", sprintf(rectangle, 0L, 0L), "/><DstRect ", sprintf(rectangle, at$x, at$y),
      "/></SimpleSource>"
    ),
    "</VRTRasterBand></VRTDataset>"
  ))
  file.path(folder, "mosaic.vrt")
}
large <- do.call(rbind, lapply(c(3, 32), function(side) {
  callr::r(args = list(mosaic(side)), function(path) {
    source("tools/bench/common.R")
    raster <- terra::rast(path)
    loadNamespace("sf")
    run <- timed(quietly(draw_sample(dbd(point_frame(raster), 100))))
    data.frame(cells = terra::ncell(raster), seconds = run$seconds, GB = peak_gigabytes())
  })
}))
show_table("From a raster file to drawn sites", large)

x <- uniform(2e5, 2)
points <- sf::st_as_sf(as.data.frame(x), coords = 1:2)
start <- function(frame) function() quietly(dbd(frame, 51, control = dbd_control(effort = 0)))
seconds <- median_seconds(list(start(x), start(points)))
cat(sprintf("\nsf points take %.2f times as long as the matrix\n\n", seconds[2] / seconds[1]))

# A length has no sampling error, and its arcs are taken on a sphere.
target("unbiased within 3.5 standard errors", abs(bias$bias) < 3.5 * bias$se + 1e-5)
target("10^9 cells in under 1 GB", large$GB[2] < 1)
target("in at most three times the time of 10^7", large$seconds[2] <= 3 * large$seconds[1])
target("sf points cost at most twice the matrix", seconds[2] <= 2 * seconds[1])
finish()
