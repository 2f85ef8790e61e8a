# SPDX-License-Identifier: GPL-3.0-or-later
# A user's project, which finds the installed module.
cmake_minimum_required(VERSION 3.20...3.26)
project(consumer LANGUAGES CXX C)
find_package(gnuradio-cfosync 1.0 REQUIRED)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
add_executable(consumer consumer.cc)
target_compile_features(consumer PRIVATE cxx_std_17)
target_link_libraries(consumer gnuradio::gnuradio-cfosync gnuradio::gnuradio-blocks)
