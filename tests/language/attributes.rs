//! `cfg`, and attributes that come through a `macro_rules!`.

use ode_core::prelude::*;

#[test]
fn a_false_cfg_leaves_its_statement_out() {
    system! {
        struct Dosed {
            #[cfg(not(test))] param dose = 100;
            state a = 1, #[cfg(any())] b, #[cfg(test)] c = 3;
            #[cfg(not(test))] discrete doses;
            #[cfg_attr(test, cfg_attr(all(), doc = "Nested.", cfg(any())))] discrete hidden;
            #[cfg_attr(any(), cfg(any()))] discrete kept = 5;
            #[cfg(test)] const RATE = 2;
            #[cfg(not(test))] const RATE = 7;

            #[cfg(test)] da/dt = RATE;
            #[cfg(not(test))] da/dt = -a;
            dc/dt = 0;
            #[cfg(not(test))] event give at 0.5 { a = a + dose; doses = doses + 1; }
            #[cfg(any())] event halt at 0.5 { stop; }
            event mark at 0.25 { #[cfg(any())] stop; kept = 6; }
            #[cfg(not(test))] output total = doses*dose;
        }
    }
    let end = Dosed {}.ivp(0.0, 1.0).solve_end(Tsit5).unwrap();
    let DosedState { a, c, kept } = end.y;
    assert_eq!((end.t, end.stats.events, end.y.as_slice().len()), (1.0, 1, 3));
    assert_near!(a, 3.0, 1e-12);
    assert_eq!((c, kept), (3.0, 6.0));
    assert!(!Dosed::EQUATIONS.contains("dose"), "{}", Dosed::EQUATIONS);
}

#[test]
fn an_output_that_is_left_out_still_serves_other_expressions() {
    system! {
        struct Leak {
            state x = 3;
            let half = x/2;
            #[cfg(any())] output flow = 4*half;
            dx/dt = -flow;
        }
    }
    impl Leak {
        fn flow(self) -> f64 {
            -self.derivative(0.0, &self.initial_state()).x
        }
    }
    assert_eq!(Leak {}.flow(), 6.0);
}

#[test]
fn attributes_come_through_a_wrapper() {
    macro_rules! decay {
        ($(#[$outer:meta])* $visibility:vis $name:ident: $($derived:path),*; $(#[$inner:meta])* => $rate:expr) => {
            system! {
                $(#[$outer])*
                #[derive($($derived),*)]
                $visibility struct $name {
                    state y = 1;
                    $(#[$inner])* discrete extra;
                    dy/dt = -$rate*y;
                }
            }
        };
    }
    decay!(#[cfg(any())] Decay: ; => 5);
    decay!(#[cfg(test)] #[derive(Clone, PartialOrd)] pub(crate) Decay: core::fmt::Debug, Hash; #[cfg(any())] => 1 + 1);
    decay!(#[doc = "Kept."] #[cfg_attr(test, derive(Copy))] Other: ; #[cfg(test)] => 3);

    fn has_the_derives(_: impl Copy + PartialOrd + std::hash::Hash) {}
    has_the_derives(Decay {});
    assert_eq!(Decay {}.derivative(0.0, &DecayState { y: 1.0 }).as_slice(), [-2.0]);
    assert_eq!(Other {}.derivative(0.0, &Other {}.initial_state()).as_slice(), [-3.0, 0.0]);
}
