//! A user's closure as the output.

use core::ops::ControlFlow;

use super::Output;
use crate::driver::Demand;
use crate::model::Piece;
use crate::state::State;
use crate::system::Flow;

pub struct Observer<F>(pub F);

impl<Y: State, D: Flow, F: FnMut(Y::Real, &Y) -> D> Output<Y> for Observer<F> {
    fn demand(&self) -> Demand<Y::Real> {
        Demand::End
    }

    fn record(&mut self, piece: &Piece<'_, Y::Real>, scratch: &mut Y) -> ControlFlow<()> {
        scratch.fill_from(piece.end);
        (self.0)(piece.to, scratch).decide()
    }
}
