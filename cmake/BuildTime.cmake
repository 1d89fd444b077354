# What keeps the build short. docs/measurements/build.md has the figures.

# GCC collects its garbage only once it holds so many kilobytes, which most units never do.
add_compile_options($<$<CXX_COMPILER_ID:GNU>:--param=ggc-min-heapsize=524288>)

# Sets `result` to those of the files that have a line which matches `pattern`.
function(pacd_files_with result pattern)
    set(found "")
    foreach(source ${ARGN})
        file(STRINGS ${source} line REGEX ${pattern} LIMIT_COUNT 1)
        if(line)
            list(APPEND found ${source})
        endif()
    endforeach()
    set(${result} ${found} PARENT_SCOPE)
endfunction()

# Most files are small, so those of a folder are compiled as one unit, and their private names must differ. Files that
# lay out a header's bits stay apart, since many headers have fields of the same name.
function(pacd_group_by_folder target)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
    pacd_files_with(apart "^constexpr BitField" ${ARGN})
    foreach(source ${ARGN})
        get_filename_component(path ${source} DIRECTORY)
        get_filename_component(folder ${path} NAME)
        if(NOT source IN_LIST apart)
            set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${folder})
        endif()
    endforeach()
endfunction()

# These passes take an eighth of GCC's time, and gain our code nothing on x86-64.
function(pacd_skip_slow_passes target)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND CMAKE_SYSTEM_PROCESSOR STREQUAL "x86_64")
        target_compile_options(${target} PRIVATE
            -fno-ipa-icf -fno-ipa-cp-clone -fno-partial-inlining
            -fno-thread-jumps -fno-tree-tail-merge -fno-tree-partial-pre -fno-split-paths
            -fno-gcse -fno-gcse-after-reload -fno-rerun-cse-after-loop -fno-cse-follow-jumps -fno-crossjumping
            -fno-schedule-insns2)
    endif()
endfunction()

# These are the limits of -O2. They suit code whose inner loops are in `vectorised`, which inlines all that it calls.
function(pacd_inline_sparingly target)
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
        target_compile_options(${target} PRIVATE
            --param=early-inlining-insns=6 --param=max-inline-insns-auto=15 --param=max-inline-insns-single=70
            --param=inline-min-speedup=30)
    endif()
endfunction()

# Glue mostly calls CPython, so these passes find little to improve in it.
function(pacd_compile_as_glue target)
    pacd_skip_slow_passes(${target})
    if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
        target_compile_options(${target} PRIVATE
            -fno-inline-functions -fno-ipa-cp -fno-ipa-sra -fno-ipa-modref -fno-devirtualize-speculatively
            -fno-tree-pre -fno-code-hoisting -fno-tree-vrp -fno-tree-pta -fno-optimize-strlen
            -fno-expensive-optimizations -fno-reorder-blocks-and-partition)
    endif()
endfunction()
