# Two extension modules: `blocks` needs GNU Radio, and `kernels` holds all the rest.
find_package(pybind11 REQUIRED)

set(destination "${PACD_PACKAGE_DIR}/bindings")
pacd_relative_path(to_libraries "${destination}" "${PACD_LIBRARY_DIR}")

# A class derived from a GNU Radio block must be bound under GNU Radio's ABI name. Newer versions shorten theirs.
file(STRINGS "${Gnuradio_DIR}/GrPybind.cmake" shortened REGEX "PYBIND11_BUILD_ABI=\"\"")
if(shortened)
    add_compile_definitions(PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()

function(pacd_add_extension name library)
    set(target bindings_${name})
    pybind11_add_module(${target} NO_EXTRAS ${name}.cc)
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} INSTALL_RPATH "$ORIGIN/${to_libraries}")
    target_compile_options(${target} PRIVATE ${ARGN} -Wall)
    pacd_compile_as_glue(${target})
    target_link_libraries(${target} PRIVATE ${library})
    if(PACD_IN_PLACE)
        set_target_properties(${target} PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
    endif()
    install(TARGETS ${target} DESTINATION "${destination}")
endfunction()

# Glue gains nothing from -O3, and takes far longer to build with it. That of the kernels runs for every frame.
pacd_add_extension(blocks gnuradio-pacd -O1)
pacd_add_extension(kernels pacd-kernels -O2 -ftree-vectorize)
# The learner's log serves only Python, so its headers in lib are not installed.
target_include_directories(bindings_kernels PRIVATE ${PROJECT_SOURCE_DIR}/lib)
