// Names the instruction set that this translation unit is built for.
//
// All inline code lives in `inline namespace PERILUNE_TARGET`. Builds for different instruction
// sets then share no symbol, so the linker cannot hand AVX-512 code to an older processor.
// Plain data that crosses between builds stays outside that namespace.
#pragma once

#if defined(__AVX512F__) && defined(__AVX512DQ__)
#define PERILUNE_AVX512
#define PERILUNE_TARGET for_avx512
#elif defined(__AVX2__) && defined(__FMA__)
#define PERILUNE_AVX2
#define PERILUNE_TARGET for_avx2
#else
#define PERILUNE_TARGET for_baseline
#endif

#define PERILUNE_INLINE __attribute__((always_inline)) inline
#define PERILUNE_LAMBDA __attribute__((always_inline))
