//! A solved grid, read at any spot. With escrowed dividends the nodes are spots less the escrow.

use super::indexing::at;
use super::layer;
use super::regions::Regions;
use super::resolution::ERROR_RATIO;
use super::state::Grid;
use crate::contract::Region;
use crate::error::Checked;
use crate::math::Real;
use crate::solvers::Valuation;
use crate::solvers::grid::kernel::{Output, Outputs, Reading, Stage, TANGENTS};
use crate::solvers::grid::stencil::Stencil;

pub struct Marched<'a, 'g, R: Real> {
    pub grid: &'a Grid<'g, R>,
    pub outputs: Outputs,
    /// Empty where they were not solved for.
    pub tangents: [&'a [R]; 3],
    pub regions: &'a Regions<R>,
}

impl<R: Real> Marched<'_, '_, R> {
    /// Gamma from the pricing equation, which stays accurate beside a boundary and at a kink in the volatility. That
    /// needs diffusion to outweigh drift across a cell.
    fn gamma(&self, stencil: &Stencil<R>, [excess, slope]: [R; 2], in_time: R) -> Option<R> {
        let (grid, spot, system) = (self.grid, stencil.centre, self.grid.system());
        let a = grid.equation.half_variance(Some(spot).filter(|&spot| spot > R::ZERO)?).ok()? * grid.variance_factor;
        let (b, _) = grid.equation.drift_and_gain(spot, grid.rates).ok()?;
        let [source, ..] = Stencil::unbounded(grid.spots, spot).derivatives(&|node| system.source(node as isize));
        let is_diffusive = (b.abs() + grid.rates.rate.abs()) * stencil.cell < a * spot;
        is_diffusive.then(|| (in_time + grid.rates.rate * excess - source - b * spot * slope) / (a * spot) / spot)
    }
}

impl<R: Real> Stage<R> for Marched<'_, '_, R> {
    fn outputs(&self) -> Outputs {
        self.outputs
    }

    fn error_ratio(&self, _output: Output, _spot: R) -> R {
        R::of(ERROR_RATIO)
    }

    fn read(&self, wanted: Outputs, spot: R) -> Reading<R> {
        let (grid, contract, mut found) = (self.grid, &self.grid.equation.contract, Reading::default());
        if let Some(stencil) = Stencil::nearest(grid.spots, &grid.held, spot - grid.escrow.worth) {
            let derivatives @ [excess, slope, _] = stencil.of(grid.excess[0]);
            found = stencil.reading(contract, spot, derivatives);
            if grid.equation.only_spot() == Some(spot) && layer::shortfall(grid, Some(spot)).is_some() {
                found.set(Output::Clearance, R::NAN);
            }
            if wanted.has(Output::Gamma) {
                // du/dtau is the last step's backward difference, whose history is the forcing less the source.
                let system = grid.system();
                let history = |node: isize| at(grid.forcing, node) - system.source(node);
                let rise = |node: usize| grid.step.leading * R::load(grid.excess[0], node) - history(node as isize);
                let ([in_time, ..], carry) = (stencil.derivatives(&rise), grid.rates.rate - grid.rates.dividend_yield);
                found.set(Output::Theta, -in_time - slope * carry * grid.escrow.worth);
                self.gamma(&stencil, [excess, slope], in_time).into_iter().for_each(|it| found.set(Output::Gamma, it));
            }
            // At a fixed spot, what a rate takes from the escrow goes to the part that diffuses.
            let through_escrow = [R::ZERO, R::ONE, -R::ONE].map(|sign| sign * grid.escrow.duration * slope);
            for ((output, line), added) in TANGENTS.into_iter().zip(self.tangents).zip(through_escrow) {
                if wanted.has(output) {
                    found.set(output, stencil.continued(line) + added);
                }
            }
        } else {
            let Valuation { price, delta, .. } = Valuation::exercised(contract, spot);
            let exercised = [(Output::Clearance, -R::INFINITY), (Output::Price, price), (Output::Delta, delta)];
            exercised.into_iter().for_each(|(output, value)| found.set(output, value));
        }
        found
    }

    fn region(&self, remaining: R, _level: Option<R>) -> Checked<Region<R>> {
        self.regions.at(self.grid.equation.problem, remaining)
    }
}
