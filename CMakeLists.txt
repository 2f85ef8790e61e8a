# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20...3.26)
set(version_file ${CMAKE_CURRENT_SOURCE_DIR}/python/cfosync/_core/version.py)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${version_file})
file(STRINGS ${version_file} version_line REGEX "^__version__")
string(REGEX MATCH "[0-9]+[.][0-9.]+" version "${version_line}")
project(gr-cfosync VERSION ${version} LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
option(CFOSYNC_WERROR "Treat compiler warnings as errors" OFF)

include(GNUInstallDirs)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft fec filter analog digital)
find_package(hwy REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(PkgConfig REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
add_compile_options(-Wall -Wextra -Wno-psabi $<$<BOOL:${CFOSYNC_WERROR}>:-Werror>)

if(SKBUILD)
    # A wheel is self-contained: the library lies beside the extension module.
    set(CFOSYNC_PYTHON_DIR gnuradio/cfosync)
    set(CFOSYNC_LIBRARY_DIR ${CFOSYNC_PYTHON_DIR})
    set(CFOSYNC_DATA_DIR ${SKBUILD_DATA_DIR}/share)
else()
    include(GrPython)
    set(CFOSYNC_PYTHON_DIR ${GR_PYTHON_DIR}/gnuradio/cfosync)
    set(CFOSYNC_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
    set(CFOSYNC_DATA_DIR ${CMAKE_INSTALL_DATADIR})
endif()

add_subdirectory(lib)
add_subdirectory(python/cfosync)
install(DIRECTORY grc/ DESTINATION ${CFOSYNC_DATA_DIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CFOSYNC_DATA_DIR}/gnuradio/examples/cfosync
        PATTERN __pycache__ EXCLUDE)

if(NOT SKBUILD)
    add_custom_target(uninstall COMMAND ${CMAKE_COMMAND} -P ${PROJECT_SOURCE_DIR}/cmake/Uninstall.cmake)
    enable_testing()
    add_executable(consumer tests/install/consumer.cc)
    target_link_libraries(consumer gnuradio-cfosync gnuradio::gnuradio-blocks)
    add_test(NAME tone_through_the_cpp_interface COMMAND consumer)
endif()
