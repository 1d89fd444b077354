# What `ctest` runs: a check of this build, with nothing more than it needs itself. scripts/test runs the whole suite.
add_executable(correct_errors consumer/correct_errors.cc)
target_link_libraries(correct_errors PRIVATE pacd-kernels)
add_test(NAME kernels COMMAND correct_errors)

set(stage "${CMAKE_CURRENT_BINARY_DIR}/stage")
set(pacd "${stage}${CMAKE_INSTALL_FULL_BINDIR}/pacd")
# Naming the component keeps this out of install_manifest.txt, which `make uninstall` reads.
add_test(NAME stage COMMAND "${CMAKE_COMMAND}" -E env "DESTDIR=${stage}"
    "${CMAKE_COMMAND}" --install "${PROJECT_BINARY_DIR}" --component Unspecified)
set_tests_properties(stage PROPERTIES FIXTURES_SETUP staged)

add_test(NAME simulate COMMAND "${pacd}" simulate --ebn0 7 --decoder assisted --frames 200 --jobs 1 --json)
set_tests_properties(simulate PROPERTIES PASS_REGULAR_EXPRESSION "\"frame_errors\": ?0,")

add_test(NAME transmit COMMAND "${pacd}" transmit "${CMAKE_CURRENT_SOURCE_DIR}/ack.jsonl" -o ack.cf32)
set_tests_properties(transmit PROPERTIES FIXTURES_SETUP recorded)
add_test(NAME decode COMMAND "${pacd}" decode ack.cf32 --json)
set_tests_properties(decode PROPERTIES FIXTURES_REQUIRED recorded PASS_REGULAR_EXPRESSION "d4000000020000000001")
set_property(TEST simulate transmit decode APPEND PROPERTY FIXTURES_REQUIRED staged)
