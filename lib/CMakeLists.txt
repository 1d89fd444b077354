# The kernels need neither GNU Radio nor Python. Only lib/blocks does.
file(GLOB_RECURSE plain_sources CONFIGURE_DEPENDS *.cc)
file(GLOB block_sources CONFIGURE_DEPENDS blocks/*.cc)
file(GLOB_RECURSE rx_sources CONFIGURE_DEPENDS rx/*.cc)
list(REMOVE_ITEM plain_sources ${block_sources} ${rx_sources})
pacd_files_with(highway_sources "foreach_target" ${plain_sources})
list(REMOVE_ITEM plain_sources ${highway_sources})

add_library(pacd-kernels SHARED)
target_include_directories(pacd-kernels
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_compile_features(pacd-kernels PUBLIC cxx_std_17)
target_link_libraries(pacd-kernels PRIVATE hwy::hwy)
target_link_options(pacd-kernels PRIVATE LINKER:-Bsymbolic-functions) # Its own calls need no PLT.

# The library is built in parts, which differ in their options.
function(pacd_add_part target)
    add_library(${target} OBJECT ${ARGN})
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
    target_compile_options(${target} PRIVATE -Wall -Wextra -fno-math-errno -fno-semantic-interposition)
    target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:Clang>:-Wno-unknown-pragmas>) # GCC's `ivdep`
    if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
        # Highway's NEON functions are declared for it, and GCC inlines them only into the same. No kernel uses AES.
        target_compile_options(${target} PRIVATE -march=armv8-a+crypto)
    endif()
    if(NOT PACD_SIMD_TARGET STREQUAL "all")
        string(TOUPPER ${PACD_SIMD_TARGET} only)
        target_compile_definitions(${target} PRIVATE PACD_ONLY_${only})
    endif()
    target_link_libraries(${target} PRIVATE hwy::hwy)
    target_sources(pacd-kernels PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

pacd_add_part(pacd-rx ${rx_sources})
set_target_properties(pacd-rx PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0) # Its folders share most headers.
pacd_inline_sparingly(pacd-rx)
pacd_skip_slow_passes(pacd-rx)
include(rx/options.cmake)

pacd_add_part(pacd-plain ${plain_sources})
pacd_group_by_folder(pacd-plain ${plain_sources})
pacd_skip_slow_passes(pacd-plain)
target_precompile_headers(pacd-plain PRIVATE precompiled.h)

pacd_add_part(pacd-highway ${highway_sources})
target_precompile_headers(pacd-highway REUSE_FROM pacd-plain)
include(simd/options.cmake)

add_library(gnuradio-pacd SHARED ${block_sources})
set_target_properties(gnuradio-pacd PROPERTIES UNITY_BUILD ON) # GNU Radio's headers are read once.
target_compile_options(gnuradio-pacd PRIVATE -Wall -Wextra)
pacd_skip_slow_passes(gnuradio-pacd)
target_link_libraries(gnuradio-pacd PUBLIC pacd-kernels gnuradio::gnuradio-runtime)

set(libraries pacd-kernels gnuradio-pacd)
set_target_properties(${libraries} PROPERTIES INSTALL_RPATH "$ORIGIN")
if(SKBUILD)
    install(TARGETS ${libraries} DESTINATION ${PACD_LIBRARY_DIR})
else()
    set_target_properties(${libraries} PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
    install(TARGETS ${libraries} EXPORT gnuradio-pacd DESTINATION ${PACD_LIBRARY_DIR})
endif()
