# The kernels need neither GNU Radio nor Python. Only lib/blocks does.
file(GLOB_RECURSE plain_sources CONFIGURE_DEPENDS *.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
file(GLOB_RECURSE rx_sources CONFIGURE_DEPENDS rx/*.cc)
list(REMOVE_ITEM plain_sources ${block_sources} ${rx_sources})

add_library(pacd-kernels SHARED)
target_include_directories(pacd-kernels
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_compile_features(pacd-kernels PUBLIC cxx_std_17)
target_link_libraries(pacd-kernels PRIVATE hwy::hwy)
target_link_options(pacd-kernels PRIVATE LINKER:-Bsymbolic-functions) # Its own calls need no PLT.

# Most files are small, so those of a folder are compiled as one unit, and their private names must differ. The formats
# stay apart because they share their fields' names. So do files with SIMD code, which inlines all that it can see.
function(pacd_group_by_folder target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    foreach(source ${ARGN})
        get_filename_component(path ${source} DIRECTORY)
        get_filename_component(folder ${path} NAME)
        file(STRINGS ${source} simd_code REGEX "vectorised\\(|foreach_target" LIMIT_COUNT 1)
        if(NOT simd_code AND NOT folder STREQUAL "formats")
            set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
        endif()
    endforeach()
endfunction()

# A precompiled header fits only one set of options, so the library is built in parts.
function(pacd_add_part target)
    add_library(${target} OBJECT ${ARGN})
    pacd_group_by_folder(${target} ${ARGN})
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
    target_compile_options(${target} PRIVATE -Wall -Wextra -fno-math-errno -fno-semantic-interposition)
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
        # Highway's NEON functions are declared for it, and GCC inlines them only into the same. No kernel uses AES.
        target_compile_options(${target} PRIVATE -march=armv8-a+crypto)
    endif()
    target_precompile_headers(${target} PRIVATE <algorithm> <array> <cmath> <complex> <deque> <functional> <map> <memory>
        <mutex> <numeric> <optional> <stdexcept> <string> <vector>)
    target_link_libraries(${target} PRIVATE hwy::hwy)
    target_sources(pacd-kernels PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

pacd_add_part(pacd-plain ${plain_sources})
include(simd/options.cmake)
pacd_add_part(pacd-rx ${rx_sources})
include(rx/options.cmake)

add_library(gnuradio-pacd SHARED ${block_sources})
set_target_properties(gnuradio-pacd PROPERTIES UNITY_BUILD ON) # GNU Radio's headers are read once.
target_compile_options(gnuradio-pacd PRIVATE -Wall -Wextra)
target_link_libraries(gnuradio-pacd PUBLIC pacd-kernels gnuradio::gnuradio-runtime)

set(libraries pacd-kernels gnuradio-pacd)
set_target_properties(${libraries} PROPERTIES INSTALL_RPATH "$ORIGIN")
if(SKBUILD)
    install(TARGETS ${libraries} DESTINATION ${PACD_LIBRARY_DIR})
else()
    set_target_properties(${libraries} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
    install(TARGETS ${libraries} EXPORT gnuradio-pacd DESTINATION ${PACD_LIBRARY_DIR})
endif()
