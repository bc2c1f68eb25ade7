//! The integrals of the coefficients since the last samples, going back in time.

use super::task::Forwards;
use crate::math::Real;

/// The part of the spot that is in escrow, and minus its derivative in r - q.
#[derive(Clone, Copy, Default)]
pub struct Escrow<T> {
    pub value: T,
    pub duration: T,
}

#[derive(Clone, Copy, Default)]
pub struct Clock<R> {
    pub time: R,
    pub integrals: Forwards<R>,
    /// The discount factors at the rate and at the yield, less 1.
    pub discounts: [R; 2],
    pub escrow: Escrow<R>,
}

impl<R: Real> Clock<R> {
    /// At new samples, just before `released` leaves the escrow.
    pub fn restarted(&self, released: R) -> Self {
        Self { escrow: Escrow { value: self.escrow.value + released, ..self.escrow }, ..Self::default() }
    }

    /// Goes back by `time`.
    pub fn advance(&mut self, forwards: &Forwards<R>, time: R) {
        self.time += time;
        self.integrals.rate += forwards.rate * time;
        self.integrals.dividend_yield += forwards.dividend_yield * time;
        self.integrals.variance += forwards.variance * time;
        self.discounts = [self.integrals.rate, self.integrals.dividend_yield].map(|integral| (-integral).exp_m1());
        let Escrow { value, duration } = self.escrow;
        if value > R::ZERO {
            let carry = (-forwards.carry() * time).exp();
            self.escrow = Escrow { value: value * carry, duration: (duration + time * value) * carry };
        }
    }
}
