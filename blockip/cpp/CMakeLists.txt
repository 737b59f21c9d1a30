cmake_minimum_required(VERSION 3.18...4.1)
project(blockip LANGUAGES CXX)

option(BLOCKIP_WERROR "Treat warnings as errors" OFF)
option(BLOCKIP_PORTABLE "Use the arithmetic of platforms without an 80-bit float or a 128-bit integer" OFF)
option(BLOCKIP_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer, and audit incremental state" OFF)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_package(Threads REQUIRED)
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
find_package(nanobind CONFIG REQUIRED)

# Sources are compiled in large units, which spares most of the time that templates take: a unit for each folder, or
# with few processors two in all. So a file's private names must be unique within its half of the core.
set(exact_folders n_fold search block two_stage cuts driver lattice base)
set(mixed_folders branch_and_price tenders l_shaped lp mip mixed)
cmake_host_system_information(RESULT processors QUERY NUMBER_OF_LOGICAL_CORES)
if(SKBUILD_STATE STREQUAL "wheel" AND processors LESS 4)
    set(few_processors ON)
endif()
option(BLOCKIP_TWO_UNITS "Compile the core as two units: less work in all, but more after each edit" ${few_processors})

# A library of its own, because nanobind optimises its module for size.
add_library(solver STATIC)
set_target_properties(solver PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
foreach(half mixed exact)
    foreach(folder ${${half}_folders})
        file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
        set(unit ${folder})
        if(BLOCKIP_TWO_UNITS)
            set(unit ${half})
        endif()
        set_source_files_properties(${sources} PROPERTIES UNITY_GROUP ${unit})
        target_sources(solver PRIVATE ${sources})
    endforeach()
endforeach()
target_include_directories(solver PUBLIC .)
target_link_libraries(solver PUBLIC Threads::Threads)
target_compile_definitions(solver PUBLIC $<$<BOOL:${BLOCKIP_PORTABLE}>:BLOCKIP_PORTABLE>)

# Fused multiply-adds would make results depend on the processor, and would break double-double arithmetic.
if(MSVC)
    target_compile_options(solver PUBLIC /fp:precise /utf-8 /bigobj $<$<CXX_COMPILER_ID:Clang>:/clang:-ffp-contract=off>)
else()
    target_compile_options(solver PUBLIC -Wall -Wextra -ffp-contract=off $<$<BOOL:${BLOCKIP_WERROR}>:-Werror>)
endif()
if(BLOCKIP_SANITIZE)
    # The checks on pointers that are left out double the time to compile, and AddressSanitizer sees most of their faults.
    set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all
                   -fno-sanitize=null,alignment,vptr,object-size,pointer-overflow)
    target_compile_options(solver PUBLIC ${sanitizers} -O1 -g1
                           $<$<CXX_COMPILER_ID:GNU>:--param=asan-instrumentation-with-call-threshold=0>)
    target_link_options(solver PUBLIC ${sanitizers})
    target_compile_definitions(solver PUBLIC BLOCKIP_AUDIT)
elseif(NOT MSVC)
    target_compile_options(solver PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O3> -fno-math-errno -fno-trapping-math)
endif()

nanobind_add_module(_core STABLE_ABI NB_SUPPRESS_WARNINGS bindings/module.cpp)
if(SKBUILD_SABI_COMPONENT AND NOT WIN32)
    # Under Python 3.15 the module would end in .abi3t.so, which the earlier Pythons of the same wheel do not look for.
    set_target_properties(_core PROPERTIES SUFFIX .abi3.so)
endif()
get_target_property(nanobind_libraries _core LINK_LIBRARIES)
foreach(library ${nanobind_libraries})
    if(TARGET ${library} AND library MATCHES "^nanobind-static")
        set_target_properties(${library} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    endif()
endforeach()
target_link_libraries(_core PRIVATE solver)
install(TARGETS _core LIBRARY DESTINATION blockip)
