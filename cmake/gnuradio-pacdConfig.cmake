# Gives gnuradio::pacd-kernels (the decoders and the front end) and gnuradio::gnuradio-pacd (the C++ block).
include(CMakeFindDependencyMacro)
enable_language(C) # GNU Radio's own package needs it.
find_dependency(Gnuradio 3.10)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-pacdTargets.cmake")
