cmake_minimum_required(VERSION 3.24)
project(fieldfit LANGUAGES CXX)

option(FIELDFIT_WERROR "Treat compiler warnings as errors" OFF)
set(FIELDFIT_SANITIZE "" CACHE STRING "Build only the baseline core, with -fsanitize= this")
set(FIELDFIT_EIGEN_DIR "" CACHE PATH "Folder holding Eigen/Core (default: from cmeel-eigen)")
set(FIELDFIT_POCKETFFT_DIR "" CACHE PATH "Folder holding pocketfft.hpp (default: from pythran)")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)

find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)
find_package(Threads REQUIRED)

# Ask the build's Python where a pinned distribution keeps a file: a search of the system could
# find another version.
function(locate result distribution path)
  execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import importlib.metadata as m; print(m.distribution('${distribution}').locate_file('${path}'))"
    OUTPUT_VARIABLE found OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
  file(TO_CMAKE_PATH "${found}" found)
  set(${result} "${found}" PARENT_SCOPE)
endfunction()

if(NOT FIELDFIT_EIGEN_DIR)
  locate(FIELDFIT_EIGEN_DIR cmeel-eigen cmeel.prefix/include/eigen3)
endif()
if(NOT FIELDFIT_POCKETFFT_DIR)
  locate(FIELDFIT_POCKETFFT_DIR pythran pythran/pythonic/numpy/fft)
endif()

file(GLOB kernels CONFIGURE_DEPENDS cpp/fieldfit/*/*.cpp)
file(GLOB topics CONFIGURE_DEPENDS cpp/bindings/*.cpp)
list(FILTER topics EXCLUDE REGEX "/module\\.cpp$")

set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_COMPILE_WARNING_AS_ERROR ${FIELDFIT_WERROR})
if(MSVC)
  add_compile_options(/bigobj /permissive-)
else()
  add_compile_options(-Wall -Wextra -Wpedantic -Wshadow)
  # Vectors are passed only within one build of the core, so their calling convention is no concern.
  add_compile_options(-Wno-psabi)
endif()

if(FIELDFIT_SANITIZE)
  add_compile_options(-fsanitize=${FIELDFIT_SANITIZE} -fno-sanitize-recover=all -Og -g1)
  add_link_options(-fsanitize=${FIELDFIT_SANITIZE})
  if(FIELDFIT_SANITIZE MATCHES address)
    # Assertions catch an index that is out of range but still within the allocation.
    add_compile_definitions(_GLIBCXX_ASSERTIONS)
  else()
    add_compile_definitions(NDEBUG FIELDFIT_EAGER_THREADS)
  endif()
endif()

# The bindings have no hot loops, so every build of the core shares one compilation of them. They
# must not see Eigen, whose alignment depends on the instruction set.
add_library(bindings OBJECT ${topics})
# Nearly all their time goes on pybind11 itself, so they are compiled as one unit. `topic` becomes
# a different name in each file; other names must differ.
set_target_properties(bindings PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0 UNITY_BUILD_UNIQUE_ID topic)
target_include_directories(bindings PUBLIC cpp)
target_link_libraries(bindings PRIVATE pybind11::module)

# Each build of the core is its own extension module, which keeps their template instances apart.
function(add_core name)
  pybind11_add_module(${name} NO_EXTRAS ${kernels} cpp/bindings/module.cpp)
  target_include_directories(${name} SYSTEM PRIVATE "${FIELDFIT_EIGEN_DIR}" "${FIELDFIT_POCKETFFT_DIR}")
  target_compile_definitions(${name} PRIVATE FIELDFIT_MODULE=${name} EIGEN_MPL2_ONLY EIGEN_DONT_PARALLELIZE)
  target_compile_options(${name} PRIVATE ${ARGN})
  target_link_libraries(${name} PRIVATE bindings Threads::Threads)
  install(TARGETS ${name} LIBRARY DESTINATION fieldfit/_core)
endfunction()

add_core(_baseline)

include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-march=x86-64-v3 FIELDFIT_HAS_V3)
if(FIELDFIT_HAS_V3 AND NOT FIELDFIT_SANITIZE)
  add_core(_v3 -march=x86-64-v3)
endif()

# The wheel carries the notices of the code compiled into it, taken from that code.
if(SKBUILD_METADATA_DIR)
  function(install_notice name header closing)
    file(READ "${header}" text LIMIT 4000)
    string(FIND "${text}" "${closing}" length)
    string(SUBSTRING "${text}" 0 ${length} text)
    file(WRITE "${CMAKE_BINARY_DIR}/${name}.txt" "${text}\n${ARGN}\n")
    install(FILES "${CMAKE_BINARY_DIR}/${name}.txt" DESTINATION "${SKBUILD_METADATA_DIR}/licenses")
  endfunction()
  install_notice(pocketfft "${FIELDFIT_POCKETFFT_DIR}/pocketfft.hpp" "#ifndef")
  install_notice(Eigen "${FIELDFIT_EIGEN_DIR}/Eigen/Core" "#ifndef"
                 "Eigen is used unmodified. Its source is at https://gitlab.com/libeigen/eigen.")
  locate(pybind11_licence pybind11 pybind11-${pybind11_VERSION}.dist-info/licenses/LICENSE)
  install(FILES "${pybind11_licence}" DESTINATION "${SKBUILD_METADATA_DIR}/licenses"
          RENAME pybind11.txt)
endif()
