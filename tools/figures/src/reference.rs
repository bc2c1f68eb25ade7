//! Two small Black-Scholes put solvers that share no code with the library, for it to be drawn against.

use crate::{Points, RATE, grid};

/// A put on an asset with no dividend, at the paper's rate.
#[derive(Clone, Copy)]
pub struct Put {
    pub strike: f64,
    pub sigma: f64,
    pub maturity: f64,
}

impl Put {
    /// The discounted chance of ending below `level`, and the discounted mean spot there.
    fn below(&self, spot: f64, level: f64, time: f64) -> (f64, f64) {
        let normal = |x: f64| libm::erfc(-x / std::f64::consts::SQRT_2) / 2.0;
        let deviation = self.sigma * time.sqrt();
        let distance = ((level / spot).ln() - RATE * time) / deviation;
        ((-RATE * time).exp() * normal(distance + deviation / 2.0), spot * normal(distance - deviation / 2.0))
    }

    /// The premium representation by the trapezoid rule, given the boundary from expiry to one step from now.
    fn holding_value(&self, spot: f64, later: &[f64], step: f64) -> f64 {
        let chance = |index: usize| self.below(spot, later[index], step * (later.len() - index) as f64).0;
        let chances = (0..later.len()).map(chance).sum::<f64>() - chance(0) / 2.0;
        let (in_the_money, mean) = self.below(spot, self.strike, step * later.len() as f64);
        self.strike * (in_the_money + RATE * step * chances) - mean
    }

    /// The paper's recursion with the exact density: the boundary from expiry back to today.
    fn march(&self, steps: usize) -> Vec<f64> {
        let (step, mut boundary) = (self.maturity / steps as f64, vec![self.strike]);
        for index in 0..steps {
            let now = RATE * self.strike * step / 4.0;
            let (mut low, mut high) = (boundary[index] / 2.0, boundary[index]);
            for _ in 0..50 {
                let middle = (low + high) / 2.0;
                let is_held = self.holding_value(middle, &boundary, step) + now > self.strike - middle;
                *if is_held { &mut high } else { &mut low } = middle;
            }
            boundary.push(high);
        }
        boundary
    }

    pub fn exact_density_boundary(&self, steps: usize) -> Points {
        grid(self.maturity, steps).into_iter().zip(self.march(steps).into_iter().rev()).collect()
    }

    pub fn exact_density_price(&self, spot: f64, steps: usize) -> f64 {
        let boundary = self.march(steps);
        let held = self.holding_value(spot, &boundary[..steps], self.maturity / steps as f64);
        if spot > boundary[steps] { held.max(self.strike - spot) } else { self.strike - spot }
    }

    /// Implicit differences on `nodes` spots up to three strikes, by Brennan and Schwartz's method.
    /// The boundary is the highest exercised node.
    pub fn finite_difference_boundary(&self, nodes: usize, steps: usize) -> Points {
        let (spots, step) = (grid(3.0 * self.strike, nodes), self.maturity / steps as f64);
        let payoff: Vec<f64> = spots.iter().map(|spot| (self.strike - spot).max(0.0)).collect();
        let (mut values, mut boundary) = (payoff.clone(), vec![self.strike]);
        for _ in 0..steps {
            // Elimination from the top leaves value[i] = offset[i] + slope[i] value[i - 1].
            let (mut offset, mut slope) = (vec![0.0; nodes + 1], vec![0.0; nodes + 1]);
            for i in (1..nodes).rev() {
                let (variance, drift) = (step * (self.sigma * i as f64).powi(2), step * RATE * i as f64);
                let (down, up) = ((variance - drift) / 2.0, (variance + drift) / 2.0);
                let pivot = 1.0 + step * RATE + variance - up * slope[i + 1];
                (offset[i], slope[i]) = ((values[i] + up * offset[i + 1]) / pivot, down / pivot);
            }
            for i in 1..nodes {
                values[i] = payoff[i].max(offset[i] + slope[i] * values[i - 1]);
            }
            boundary.push(spots[(1..nodes).take_while(|&i| values[i] == payoff[i]).count()]);
        }
        grid(self.maturity, steps).into_iter().zip(boundary.into_iter().rev()).collect()
    }
}
