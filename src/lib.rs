//! Runs the code in the README and the manual as tests.
#![cfg(doctest)]

macro_rules! pages {
    ($($name:ident: $path:literal,)+) => {
        $(#[doc = include_str!($path)] mod $name {})+
    };
}

pages! {
    readme: "../README.md",
    analysis: "../docs/analysis.md",
    controller: "../docs/controller.md",
    ensembles: "../docs/ensembles.md",
    errors: "../docs/errors.md",
    events: "../docs/events.md",
    export: "../docs/export.md",
    extending: "../docs/extending.md",
    features: "../docs/features.md",
    language: "../docs/language.md",
    large_systems: "../docs/large-systems.md",
    methods: "../docs/methods.md",
    models: "../docs/models.md",
    network: "../docs/network.md",
    odeint: "../docs/odeint.md",
    orbit: "../docs/orbit.md",
    patients: "../docs/patients.md",
    rectifier: "../docs/rectifier.md",
    sbml: "../docs/sbml.md",
    sensitivities: "../docs/sensitivities.md",
    solving: "../docs/solving.md",
    trust: "../docs/trust.md",
}
