cmake_minimum_required(VERSION 3.19)
project(gr-pacd VERSION 1.1.0 LANGUAGES CXX C)

option(PACD_IN_PLACE "Put the Python extensions in the source tree, as scripts/setup needs" OFF)
set(PACD_SIMD_TARGET all CACHE STRING "all, or avx2 or avx512 for a quicker build with that target and the portable one")
if(NOT PACD_SIMD_TARGET MATCHES "^(all|avx2|avx512)$")
    message(FATAL_ERROR "PACD_SIMD_TARGET is all, avx2 or avx512, not ${PACD_SIMD_TARGET}")
endif()

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(hwy REQUIRED)

include(cmake/BuildTime.cmake)
include(cmake/Destinations.cmake)
add_subdirectory(python/pacd/bindings) # Its units are long, so they start early.
add_subdirectory(lib)
include(cmake/Install.cmake)

if(NOT SKBUILD AND NOT PACD_IN_PLACE)
    enable_testing()
    add_subdirectory(tests/install)
endif()
