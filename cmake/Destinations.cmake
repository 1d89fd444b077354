# Where things are installed, relative to the prefix. A wheel keeps everything inside the Python package.
include(GNUInstallDirs)

if(SKBUILD)
    set(PACD_PACKAGE_DIR gnuradio/pacd)
    set(PACD_LIBRARY_DIR ${PACD_PACKAGE_DIR}/bindings)
else()
    if(NOT GR_PYTHON_DIR)
        # Prefer a folder under the prefix that this Python already searches.
        execute_process(
            COMMAND "${PYTHON_EXECUTABLE}" -c [=[
import os, site, sys
prefix = os.path.abspath(sys.argv[1])
searched = [os.path.relpath(folder, prefix) for folder in [*site.getsitepackages(), site.getusersitepackages()]]
usual = "lib/python%d.%d/site-packages" % sys.version_info[:2]
print(next((folder for folder in searched if folder.startswith("lib")), usual), end="")
]=] "${CMAKE_INSTALL_PREFIX}"
            OUTPUT_VARIABLE GR_PYTHON_DIR COMMAND_ERROR_IS_FATAL ANY)
    endif()
    set(PACD_PACKAGE_DIR "${GR_PYTHON_DIR}/gnuradio/pacd")
    set(PACD_LIBRARY_DIR "${CMAKE_INSTALL_LIBDIR}")
endif()

# Installed files find each other by relative paths, so any prefix works with no ldconfig.
function(pacd_relative_path result from to)
    get_filename_component(from "${from}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    get_filename_component(to "${to}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
    file(RELATIVE_PATH path "${from}" "${to}")
    set(${result} "${path}" PARENT_SCOPE)
endfunction()
