//! Reactions and `+=`, against the same models written out.

use ode_core::prelude::*;

use crate::twins::assert_twins;

#[test]
fn mass_action_and_whole_rates() {
    system! {
        struct Enzyme {
            param on = 10, off = 1, cat = 0.5, feed = 0.1, vmax = 1, km = 2, burst = 3;
            state E = 1, S = 5, ES, P, D;
            reaction E + S <-> ES, on, off;
            reaction ES -> E + P, cat;
            reaction 2 P -> D, 0.01;
            reaction 0 -> S, feed;
            reaction D -> 0, rate = vmax*D/(km + D);
            reaction E + 2D + D -> E + burst*P, exp(-t);
            dS/dt += -0.01*S;
            dP/dt -= sin(D);
            output uptake = dS/dt;
        }

        struct WrittenOut {
            state E, S, ES, P, D;
            let binding = 10*E*S - ES;
            let third = exp(-t)*E*D^3;
            dE/dt = 0.5*ES - binding;
            dS/dt = 0.1 - binding - 0.01*S;
            dES/dt = binding - 0.5*ES;
            dP/dt = 0.5*ES - 0.02*P^2 + 3*third - sin(D);
            dD/dt = 0.01*P^2 - D/(2 + D) - 3*third;
        }
    }
    let enzyme = Enzyme::default();
    assert_twins!(enzyme, WrittenOut {});
    assert_near!(enzyme.uptake(0.0, &enzyme.initial_state()), -49.95, 1e-13);
}

macro_rules! clusters {
    ($name:ident, $($size:tt)+) => {
        system! {
            /// Clusters that merge, grow by a monomer, and turn around a ring.
            struct $name {
                $($size)+;
                state monomer, c[i in 1..=n], ring[n], other[n];
                for i in 1..=n, j in 1..=n - i { reaction c[i] + c[j] -> c[i + j], 1/(i + 2*j); }
                for i in 1..n { reaction monomer + c[i] <-> c[i + 1], 2, i; }
                for i in 1..=floor(n/2) { reaction c[2*i] -> 2 c[i], 0.3; }
                for i in 0..n { reaction ring[i] -> ring[(i + 2) % n], 1 + i; }
                reaction ring -> other, 0.5;
                dother[0]/dt += monomer;
            }
        }
    };
}

#[test]
fn reactions_in_loops_reach_the_elements_that_they_name() {
    clusters!(Sized, size n = 7);
    clusters!(Unrolled, const n = 7);
    system! {
        struct Gathered {
            size n = 7;
            state monomer, c[i in 1..=n], ring[i in 0..n], other[i in 0..n];
            fn growth(i) = if i >= 1 && i < n { 2*monomer*c[i] - i*c[i + 1] } else { 0 };
            dmonomer/dt = -sum(i in 1..n, growth(i));
            for k in 1..=n {
                let formed = sum(i in 1..k, c[i]*c[k - i]/(2*k - i));
                let used = sum(j in 1..=n - k, c[k]*c[j]*(1/(k + 2*j) + 1/(j + 2*k)));
                let split = (if 2*k <= n { 0.6*c[2*k] } else { 0 }) - (if k % 2 == 0 { 0.3*c[k] } else { 0 });
                dc[k]/dt = formed - used + growth(k - 1) - growth(k) + split;
            }
            for i in 0..n {
                dring[i]/dt = (1 + (i - 2) % n)*ring[(i - 2) % n] - (1.5 + i)*ring[i];
                dother[i]/dt = 0.5*ring[i] + if i == 0 { monomer } else { 0 };
            }
        }
    }
    assert_twins!(Unrolled {}, Gathered::default());
    for n in [1, 2, 12] {
        assert_twins!(Sized::with_sizes(n), Gathered::with_sizes(n));
    }
}

#[test]
fn a_product_that_does_not_exist_is_not_lost_in_silence() {
    system! {
        struct Chain {
            size n = 5;
            state x[n] = 1;
            for i in 0..n { reaction x[i] -> x[i + 1], 1; }
        }
    }
    crate::common::assert_refused(Chain::default().ivp(0.0, 1.0).solve_end(Auto), "`x[5]`");
}

#[test]
fn a_written_out_network_may_name_the_elements_of_a_long_array() {
    macro_rules! decays {
        ($($i:literal)+) => {
            system! {
                struct Decays {
                    state x[i in 0..68] = i;
                    $(reaction x[4*$i] + x[4*$i + 1] -> x[4*$i + 2] + x[4*$i + 3], 1e-2;)+
                }
            }
        };
    }
    decays!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);
    // x′ = −k x (x + 1) from 64.
    let y = Decays {}.ivp(0.0, 1.0).solve_end(Rodas5P).unwrap().y;
    assert_near!(y.x[64], 64.0 / (65.0 * 0.01_f64.exp() - 64.0), 1e-4);
}
