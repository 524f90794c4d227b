//! What is allocated during a solve.
#![allow(unsafe_code, reason = "an allocator cannot be written without it")]

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;

use ode_core::prelude::*;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { std::alloc::System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { std::alloc::System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations<T>(solve: impl FnOnce() -> Result<T, Error>) -> usize {
    let before = ALLOCATIONS.get();
    solve().unwrap();
    ALLOCATIONS.get() - before
}

system! {
    struct Robertson {
        state a = 1, b = 0, c = 0;
        da/dt = -0.04*a + 1e4*b*c;
        db/dt = 0.04*a - 1e4*b*c - 3e7*b^2;
        0 = a + b + c - 1;
    }

    struct Ring {
        const N = 100;
        param speed[i in 0..N] = 1 + i/N;
        state x[i in 0..N] = i;
        for i in 0..N { dx[i]/dt = speed[i]*(x[(i - 1) % N] - x[i]); }
    }

    struct Heat {
        size n = 50;
        state u[i in 0..n] = i;
        for i in 0..n { du[i]/dt = 100*(u[max(i - 1, 0)] - 2*u[i] + u[min(i + 1, n - 1)]) + sin(t); }
    }

    struct Ball {
        state h = 1;
        d2h/dt2 = -9.81 - abs(dh/dt)*dh/dt;
        event bounce when h < 0 { dh/dt = -dh/dt; }
    }
}

#[test]
fn a_fixed_size_needs_no_heap() {
    let (robertson, by_hand) = (
        Robertson::default(),
        from_fn(|_: f64, y: &[f64; 3], dy: &mut [f64; 3]| *dy = y.map(|y| -1e4 * y)),
    );
    assert_eq!(
        allocations(|| robertson
            .ivp(0.0, 1e5)
            .stops([1.0])
            .atol_each(RobertsonState { a: 1e-9, b: 1e-12, c: 1e-9 })
            .solve_end(Auto)),
        0
    );
    assert_eq!(allocations(|| robertson.ivp(0.0, 1e5).solve_end(Radau)), 0);
    assert_eq!(allocations(|| Ring::default().ivp(0.0, 1.0).solve_end(Vern7)), 0);
    assert_eq!(allocations(|| Ivp::new(&by_hand, [1.0; 3], 0.0, 1.0).solve_end(Auto)), 0);
    assert_eq!(allocations(|| Ball::default().ivp(0.0, 5.0).solve_end(Tsit5)), 0);
}

#[test]
fn buffers_are_sized_once() {
    let (heat, by_hand) = (
        Heat::default(),
        from_fn(|t: f64, y: &Vec<f64>, dy: &mut Vec<f64>| dy[0] = t.sin() - y[0]),
    );
    let counts = [1.0, 50.0].map(|end| {
        [
            allocations(|| heat.ivp(0.0, end).solve_end(Radau5)),
            allocations(|| heat.ivp(0.0, end).solve_end(Bdf)),
            allocations(|| Ivp::new(&by_hand, vec![1.0], 0.0, end).solve_end(Rodas4)),
        ]
    });
    assert!(counts[0] == counts[1] && counts[0][0] > 0, "{counts:?}");
}
