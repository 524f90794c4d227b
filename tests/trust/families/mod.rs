//! The families. Each is one system, whose parameters are drawn so that the problem is well
//! conditioned: no error at the tolerance moves its answer by 1e-3, or changes a count of events.

mod circuits;
mod constraints;
mod edges;
mod events;
mod pulses;
mod sensitivities;
mod sliding;
mod smooth;
mod stiff;
mod switches;

use crate::draw::Draw;
use crate::trial::Trial;

pub struct Family {
    pub name: &'static str,
    pub run: fn(&mut Draw, &mut Trial),
}

macro_rules! list {
    ($($module:ident: $($family:ident),+;)+) => {
        vec![$($(Family { name: stringify!($family), run: $module::$family }),+),+]
    };
}

pub fn all() -> Vec<Family> {
    list! {
        circuits: rectifier_ode, rectifier_dae, diode_guess;
        constraints: stepped_input, sign_flip, floating_capacitor, titration, algebraic_tracking;
        edges: monod, refilled_tank, emptied_tank, fractional_power, removable_singularity;
        events: periodic_event, narrow_event, grazing, doses, bouncing_ball;
        pulses: gamma_pulse, gaussian_pulse, tanh_window, heated_rod;
        sensitivities: timed_sensitivity, reset_sensitivity, sigmoid_sensitivity,
            sigmoid_adjoint, branching_adjoint;
        sliding: dry_friction, stick_slip, clamped_integrator, empty_bucket, lift_off;
        smooth: oscillator, late_start;
        stiff: stiff_tracking, stiff_step, fading_stiffness;
        switches: square_wave, half_wave, sawtooth, narrow_window;
    }
}
