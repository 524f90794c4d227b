ode_core::system! {
    struct Model from "model.xml";

    struct Second from model;
}

fn main() {}
