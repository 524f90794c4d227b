//! The user's names clash with nothing, and trip no lint.
#![deny(
    warnings,
    missing_docs,
    missing_debug_implementations,
    unused_qualifications,
    unused_results
)]
#![deny(clippy::pedantic, trivial_casts, trivial_numeric_casts)]
#![forbid(unsafe_code)]

use ode_core::prelude::*;

#[test]
fn any_name_is_the_users() {
    macro_rules! check {
        ($($u:ident $du:ident $p:ident;)+) => {$({
            system! { struct Chain { param $p = 2; state $u = 1, $du = 0; d($u)/dt = -$p*$u; d($du)/dt = $u; } }
            let end = Chain::default().ivp(0.0, 1.0).rtol(1e-10).solve_end(Rodas4).unwrap().y;
            assert_near!(end.$u, 0.135_335_283_2, 1e-9);
            assert_near!(end.$du, 0.432_332_358_4, 1e-9);
        })+};
    }
    check! { u du p; h out jac; x0 e y; T d f; state param size; r#in Na λ; sin pi gamma; }
}

#[test]
fn no_word_is_a_keyword_outside_its_place() {
    system! {
        struct Words {
            param event = 1, output = 2, stop = 3, sum = 4, max = 5, when = 6, type = 7;
            state state = 1, r#in = 2, d = 3, dd = 4;
            dstate/dt = event + output*state;
            din/dt = max(stop, max)*r#in;
            dd/dt = sum*d;
            ddd/dt = when + type*dd;
        }
    }
    let system = Words::default();
    assert_eq!(
        system.derivative(0.0, &system.initial_state()),
        WordsState { state: 3.0, r#in: 10.0, d: 12.0, dd: 34.0 }
    );
}

#[test]
#[allow(dead_code, non_camel_case_types, non_upper_case_globals)]
fn the_users_own_items_do_not_interfere() {
    struct Option;
    struct f64;
    struct Default;
    mod core {}
    const y: u8 = 0;
    const r: u8 = 0;
    system! { struct Plain { state y = 1; let r = 2*y; dy/dt = -r; } }
    assert_eq!(Plain {}.derivative(0.0, &PlainState { y: 1.0 }).as_slice(), [-2.0]);
}
