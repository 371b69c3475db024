# No test may reach the network. PROJ would download datum grids, and terra switches that on when it
# is loaded, so it is switched off both before and after.
Sys.setenv(PROJ_NETWORK = "OFF")

switch_off_proj_network <- function(...) {
  if ("projNetwork" %in% getNamespaceExports("terra")) suppressMessages(terra::projNetwork(FALSE))
}
if (isNamespaceLoaded("terra")) switch_off_proj_network()
setHook(packageEvent("terra", "onLoad"), switch_off_proj_network)
