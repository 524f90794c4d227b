//! What the compiler says about mistakes. `TRYBUILD=overwrite` records the messages anew.

#[test]
fn mistakes_are_explained() {
    trybuild::TestCases::new().compile_fail("*.rs");
}
