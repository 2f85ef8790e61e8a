# SPDX-License-Identifier: GPL-3.0-or-later
# Every kernel, cross-built for 64-bit ARM. scripts/check-arm gives SYSROOT.
cmake_minimum_required(VERSION 3.20...3.26)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
project(run_kernel CXX)
set(CMAKE_CXX_STANDARD 17)

file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ../../lib/kernel/*.cc)
# That one file only calls GNU Radio's own coders.
list(FILTER kernels EXCLUDE REGEX multiuser/coding.cc)
add_library(kernels STATIC ${kernels})
target_include_directories(kernels PUBLIC ../../lib include)
target_include_directories(kernels SYSTEM PUBLIC
    ${SYSROOT}/usr/include ${SYSROOT}/usr/include/eigen3)
target_compile_options(kernels PUBLIC
    -Wall -Wextra -Wno-psabi -Werror -fno-math-errno -fcx-limited-range)
add_executable(run_kernel run_kernel.cc)
target_link_directories(run_kernel PRIVATE ${SYSROOT}/usr/lib/aarch64-linux-gnu)
target_link_libraries(run_kernel PRIVATE kernels hwy fftw3f)
# So that the program can hide the crypto extension from Highway.
target_link_options(run_kernel PRIVATE -rdynamic)
