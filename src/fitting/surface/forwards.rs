//! A surface's own copy of the spot, the dividends and the rate curve, from which its forwards follow.

use crate::contract::Rates;
use crate::error::Error;
use crate::fitting::pod::pod;
use crate::models::{Pillar, Schedule};
use libm::exp;

/// The most dividends to come, and the most pillars of the rate curve.
const LONGEST_LIST: usize = 1000;

#[derive(Clone, Copy)]
#[repr(C)]
struct Payment {
    time: f64,
    /// Discounted by the rate curve.
    cash: f64,
    /// 1 less the proportion.
    kept: f64,
}

pod!(Payment: time, cash, kept);

#[derive(Clone, Copy)]
#[repr(C)]
pub struct Forwards {
    pub spot: f64,
    payment_count: u32,
    pillar_count: u32,
    payments: [Payment; LONGEST_LIST],
    pillars: [[f64; 2]; LONGEST_LIST],
}

pod!(Forwards: spot, payment_count, pillar_count, payments, pillars);

impl Forwards {
    pub fn set_lists(&mut self, schedule: &Schedule) -> Result<(), Error> {
        let curve = schedule.rate_curve;
        let pillars = self.pillars.get_mut(..curve.0.len()).ok_or(Error::SurfaceListTooLong)?;
        pillars.iter_mut().zip(curve.0).for_each(|(slot, pillar)| *slot = [pillar.time, pillar.value]);
        (self.pillar_count, self.payment_count) = (curve.0.len() as u32, 0);
        for paid in schedule.dividends(f64::INFINITY) {
            let cash = paid.cash * exp(-curve.integral(paid.time));
            let slot = self.payments.get_mut(self.payment_count as usize).ok_or(Error::SurfaceListTooLong)?;
            *slot = Payment { time: paid.time, cash, kept: 1.0 - paid.proportion };
            self.payment_count += 1;
        }
        Ok(())
    }

    /// Of 1 at `maturity`, with `rate` added to the curve.
    pub fn discount(&self, maturity: f64, rate: f64) -> f64 {
        let pillars = self.pillars.get(..self.pillar_count as usize).unwrap_or_default();
        // The curve is linear between pillars, so the two about the maturity are all that it needs.
        let after = pillars.partition_point(|&[time, _]| time < maturity).min(pillars.len().saturating_sub(1));
        let near = pillars.iter().take(after + 1).skip(after.saturating_sub(1));
        let mut two = [Pillar::default(); 2];
        let count = two.iter_mut().zip(near).map(|(slot, &[time, value])| *slot = Pillar { time, value }).count();
        let mut curve = Schedule::new().rate_curve;
        curve.0 = two.get(..count).unwrap_or_default();
        exp(-rate * maturity - curve.integral(maturity))
    }

    /// The spot less its dividends, grown at the rate less the yield. It is not positive if they exhaust the spot.
    pub fn forward(&self, maturity: f64, Rates { rate, dividend_yield }: Rates) -> f64 {
        let payments = self.payments.iter().take(self.payment_count as usize).take_while(|paid| paid.time <= maturity);
        let left = payments
            .fold(self.spot, |left, paid| left * paid.kept - paid.cash * exp((dividend_yield - rate) * paid.time));
        left / self.discount(maturity, rate - dividend_yield)
    }
}
