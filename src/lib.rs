//! The package that owns the examples and the end-to-end tests.
