set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
# Only the numerical loops gain from -O3, and they ask for it.
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(numerical_loops -O3)

add_compile_options(-Wall -Wextra -Wshadow $<$<BOOL:${FAULTLINE_WERROR}>:-Werror>)

if(FAULTLINE_SANITIZE)
  # With assertions. Such a build is made whole, which is several times quicker in a few large
  # files, so names must be unique within a layer even in unnamed namespaces.
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -gline-tables-only -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS")
  set(numerical_loops -O1)
  set(CMAKE_UNITY_BUILD ON)
  set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
  set(sanitizers_address -fsanitize=address,undefined -fno-sanitize-recover=all
                         -fsanitize-ignorelist=${PROJECT_SOURCE_DIR}/cmake/sanitizer-ignore.txt)
  set(sanitizers_fuzzer ${sanitizers_address} -fsanitize=fuzzer-no-link)
  set(sanitizers_thread -fsanitize=thread)
  add_compile_options(${sanitizers_${FAULTLINE_SANITIZE}} -DFAULTLINE_SANITIZED -w)
  add_link_options(${sanitizers_${FAULTLINE_SANITIZE}})
endif()

find_program(CCACHE ccache)
if(CCACHE)
  # Relative paths let checkouts in different folders share results.
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()

find_program(MOLD mold)
if(MOLD)
  add_link_options(-fuse-ld=mold)
endif()
