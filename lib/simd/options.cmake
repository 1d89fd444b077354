# With these passes GCC keeps a second copy of each vector that a loop carries, and the copies outgrow the registers.
if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    file(GLOB k7_kernels ${CMAKE_CURRENT_SOURCE_DIR}/k7/tuned/*.cc)
    set_property(SOURCE ${k7_kernels} iterative/ldpc.cc iterative/turbo.cc APPEND PROPERTY COMPILE_OPTIONS
        -fno-tree-pre -fno-code-hoisting -fno-tree-ter)
    # The precompiled header brings its own choice of passes, under which the inner loops of these two are longer.
    set_property(SOURCE iterative/ldpc.cc k7/tuned/batch.cc PROPERTY SKIP_PRECOMPILE_HEADERS ON)
endif()
