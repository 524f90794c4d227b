//! Tests of the stages together, without the compiler.
