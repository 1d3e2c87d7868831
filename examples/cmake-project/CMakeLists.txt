# A project of your own, on an installed Faultline:
#   cmake -S . -B build -DCMAKE_PREFIX_PATH=PREFIX && cmake --build build
cmake_minimum_required(VERSION 3.25)
project(level_watch LANGUAGES CXX)

find_package(faultline 0.1 REQUIRED COMPONENTS core client)

add_executable(embedded embedded.cc)
target_link_libraries(embedded PRIVATE faultline::core)

add_executable(remote remote.cc)
target_link_libraries(remote PRIVATE faultline::client)
