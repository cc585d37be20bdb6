//! Has no code. Its manifest switches on the features that some members need in the crates under faer and nalgebra.
//!
//! Cargo would otherwise rebuild those two, which takes minutes, for each choice of package or backend.
//! Only the tasks, the tests and the benchmarks depend on this one, so users do not get its dependencies.
