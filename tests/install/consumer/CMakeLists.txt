# A program of somebody else's that links an installed gr-pacd.
cmake_minimum_required(VERSION 3.19)
project(consumer LANGUAGES CXX)

find_package(gnuradio-pacd 1.0 REQUIRED)
add_executable(correct_errors correct_errors.cc)
target_link_libraries(correct_errors PRIVATE gnuradio::gnuradio-pacd)
