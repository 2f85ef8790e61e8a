# Every kernel, cross-built for 64-bit ARM. scripts/check-arm gives SYSROOT.
cmake_minimum_required(VERSION 3.20...3.26)
set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)
project(run_kernel CXX)
set(CMAKE_CXX_STANDARD 17)

file(GLOB_RECURSE kernels CONFIGURE_DEPENDS ../../lib/kernel/*.cc)
add_executable(run_kernel run_kernel.cc ${kernels})
target_include_directories(run_kernel PRIVATE ../../lib include)
target_include_directories(run_kernel SYSTEM PRIVATE
    ${SYSROOT}/usr/include ${SYSROOT}/usr/include/eigen3)
target_compile_options(run_kernel PRIVATE
    -Wall -Wextra -Wno-psabi -Werror -fno-math-errno -fcx-limited-range)
target_link_directories(run_kernel PRIVATE ${SYSROOT}/usr/lib/aarch64-linux-gnu)
target_link_libraries(run_kernel PRIVATE hwy fftw3f)
# So that the program can hide the crypto extension from Highway.
target_link_options(run_kernel PRIVATE -rdynamic)
