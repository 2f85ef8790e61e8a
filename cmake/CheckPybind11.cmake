# SPDX-License-Identifier: GPL-3.0-or-later
# Two modules share their classes only if pybind11 gave both the same internals id. With another id
# than GNU Radio's, the bindings build and then fail on import: "unknown base type gr::block".

function(_read_pybind11_id binary result)
    set(pattern "__pybind11_internals_v[A-Za-z0-9_]+")
    file(STRINGS "${binary}" lines REGEX "${pattern}")
    string(REGEX MATCH "${pattern}" id "${lines}")
    set(${result} "${id}" PARENT_SCOPE)
endfunction()

function(_find_gr_python result)
    set(print_folder "import gnuradio; print(gnuradio.__path__[0])")
    # pip's isolated build hides the system's packages through PYTHONPATH, which -E ignores.
    foreach(flag -B -E)
        execute_process(COMMAND ${PYTHON_EXECUTABLE} ${flag} -c "${print_folder}"
                        OUTPUT_VARIABLE folder OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
        file(GLOB modules "${folder}/gr/gr_python*.so")
        if(modules)
            list(GET modules 0 module)
            set(${result} "${module}" PARENT_SCOPE)
            return()
        endif()
    endforeach()
endfunction()

# The arguments are the compile definitions of the bindings.
function(require_gnuradios_pybind11)
    _find_gr_python(gr_python)
    if(gr_python)
        _read_pybind11_id("${gr_python}" theirs)
    endif()

    set(probe ${CMAKE_CURRENT_BINARY_DIR}/pybind11_id)
    list(TRANSFORM ARGN REPLACE "^([^=]*)=(.*)" "#define \\1 \\2\n" OUTPUT_VARIABLE defines)
    file(WRITE ${probe}.cc ${defines} "#include <pybind11/pybind11.h>\n"
         "extern const char id[] = PYBIND11_INTERNALS_ID;\n")
    set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
    try_compile(compiled ${probe} ${probe}.cc COPY_FILE ${probe}.a
                CMAKE_FLAGS "-DINCLUDE_DIRECTORIES=${pybind11_INCLUDE_DIRS}")
    if(compiled)
        _read_pybind11_id(${probe}.a ours)
    endif()

    if(NOT theirs OR NOT ours)
        message(WARNING "Cannot tell whether pybind11 ${pybind11_VERSION} suits this GNU Radio. "
                        "After installing, run `cfosync doctor`.")
    elseif(NOT ours STREQUAL theirs)
        message(FATAL_ERROR
            "pybind11 ${pybind11_VERSION} (${pybind11_DIR}) cannot work with this GNU Radio:\n"
            "  GNU Radio has ${theirs}\n"
            "  we would have ${ours}\n"
            "Use the pybind11 and the compiler that GNU Radio was built with: on Debian and Ubuntu, "
            "pybind11-dev and the default g++. Remove any other, as with `pip uninstall pybind11`, "
            "and delete the build folder; or give -Dpybind11_DIR=FOLDER.")
    endif()
endfunction()
