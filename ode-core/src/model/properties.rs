//! What is known of a model before it is solved.

/// Code that is compiled for one model reads these as constants, and shared code at run time.
#[derive(Clone, Copy)]
pub struct Properties {
    /// Whether the equations are known not to mention the time.
    pub is_autonomous: bool,
    /// Whether they are M y′ = f, with a constant M that may be singular.
    pub has_mass: bool,
    /// Whether their index has been reduced, so that the state has to be kept on invariants.
    pub has_invariants: bool,
    /// Whether some states follow from the others directly, and so have to be set.
    pub has_dependents: bool,
    /// Whether f is known to be a polynomial, whose Jacobian changes no faster than the state does.
    pub is_polynomial: bool,
    /// Whether f is known to call such functions as `exp` or `sin`.
    pub calls_functions: bool,
    /// Whether the Jacobian is exact, and not a difference quotient.
    pub has_exact_jacobian: bool,
    pub has_monitors: bool,
    /// Whether a state can reach the end of a domain at which f is still finite, as under a root.
    pub has_edges: bool,
    /// Whether there is any event or switch.
    pub is_watched: bool,
    /// Whether any switch is in the equations.
    pub has_switches: bool,
    /// Whether an event fires some time after its condition.
    pub has_delays: bool,
    /// Whether any event has a priority, or a rule that is not the plain one.
    pub has_event_rules: bool,
    /// Whether a switch depends on the time alone, and whether one depends on anything else.
    pub switches_on_time: bool,
    pub switches_on_state: bool,
    /// Whether the equations jump at a switch that depends on the state.
    pub may_slide: bool,
    /// Whether they are an ODE with switches on the state, and some in loops, which steps may capture.
    pub may_capture: bool,
    /// Whether the state holds derivatives, which jump wherever the time of a change moves.
    pub follows_instants: bool,
    /// Whether it is hand-written code, which has no interval bounds and may have a fault.
    pub is_black_box: bool,
}

impl Properties {
    /// Those of a smooth ODE of which nothing more is known.
    pub const SMOOTH: Self = Self {
        is_autonomous: false,
        has_mass: false,
        has_invariants: false,
        has_dependents: false,
        is_polynomial: false,
        calls_functions: false,
        has_exact_jacobian: true,
        has_monitors: false,
        has_edges: false,
        is_watched: false,
        has_delays: false,
        has_event_rules: false,
        has_switches: false,
        switches_on_time: false,
        switches_on_state: false,
        may_slide: false,
        may_capture: false,
        follows_instants: false,
        is_black_box: false,
    };
}
