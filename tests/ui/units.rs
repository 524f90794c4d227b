ode_core::system! {
    struct Model {
        time: s;
        param g: m/s^2 = 9.81, mass: kg = 80, height: km = 1, rate: 1/h = 2;
        state h: m = height, v: m/s;
        dh/dt = v + height/t;
        dv/dt = -mass*g - rate*v + g*sin(h);
        output energy: J = mass*v;
        event late at height { v = h; }
    }

    struct Second {
        unit cell;
        param a: furlong = 1, b: mmoll = 1, c: 3*m = 1, d: m + s = 1;
        state n: cell, c0: mol;
        dn/dt = 0;
        dc0/dt = if n > c0 { 1 } else { 0 };
    }

    struct Hourly { time: h; param k: 1/h = 1; state x: m; dx/dt = -k*x; }

    struct Fourth {
        time: s;
        param speed: m/s = 1;
        part slow = Hourly { k: speed };
    }
}

fn main() {}
