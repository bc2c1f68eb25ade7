//! Made-up chains, from Gatheral and Jacquier's (2014) arbitrage-free SSVI smiles with a known borrow cost.

use amprice::{Contract, Engine, Error, Gbm, Schedule, Scheduled, Side, Surface};

pub const SPOT: f64 = 100.0;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub side: Side,
    pub strike: f64,
    pub maturity: f64,
    pub bid: f64,
    pub ask: f64,
}

#[derive(Clone, Copy, Debug)]
pub struct Market<'a> {
    pub schedule: Schedule<'a>,
    pub rate: f64,
    pub borrow: f64,
    /// At the money.
    pub sigma: f64,
    pub skew: f64,
    /// In volatility, as a share of it. A mid is off by up to half of this.
    pub half_spread: f64,
    pub tick: f64,
}

impl Default for Market<'_> {
    fn default() -> Self {
        Self {
            schedule: Schedule::new(),
            rate: 0.04,
            borrow: 0.01,
            sigma: 0.25,
            skew: -0.6,
            half_spread: 0.01,
            tick: 0.001,
        }
    }
}

impl Market<'_> {
    /// The smile is centred on the forward before dividends.
    pub fn volatility(&self, strike: f64, maturity: f64) -> f64 {
        let x = (strike / SPOT).ln() - (self.rate - self.borrow) * maturity;
        let (variance, rho) = (self.sigma * self.sigma * maturity, self.skew);
        let y = 0.8 * x / (variance * (1.0 + variance)).sqrt();
        self.sigma * (0.5 * (1.0 + rho * y + ((y + rho).powi(2) + 1.0 - rho * rho).sqrt())).sqrt()
    }

    pub fn price(&self, side: Side, strike: f64, maturity: f64, sigma: f64, borrow: f64) -> f64 {
        let (gbm, contract) =
            (Gbm::new(sigma).unwrap(), Contract::new(side, SPOT, strike, maturity, self.rate, borrow));
        let model = Scheduled::new(&gbm, self.schedule).unwrap();
        let mut bytes = vec![0; Engine::default().workspace_size(&model)];
        let price = Engine::default().with_workspace(&mut bytes).price(&model, &contract.unwrap());
        price.unwrap_or_else(|failure| failure.best().unwrap())
    }

    /// Puts and calls at `count` strikes of each maturity, from 3 deviations below the spot to 2 above.
    pub fn chain(&self, maturities: &[f64], count: usize) -> Vec<Line> {
        let (mut random, mut lines) = (fastrand::Rng::with_seed(7), vec![]);
        for (&maturity, index) in maturities.iter().flat_map(|maturity| (0..count).map(move |index| (maturity, index)))
        {
            let strike = SPOT * ((5.0 * index as f64 / (count - 1) as f64 - 3.0) * self.sigma * maturity.sqrt()).exp();
            for side in [Side::Put, Side::Call] {
                let noise = random.f64() - 0.5;
                let [bid, ask] = [-1.0, 1.0].map(|sign| {
                    let sigma = self.volatility(strike, maturity) * (1.0 + self.half_spread * (noise + sign));
                    self.price(side, strike, maturity, sigma, self.borrow) / self.tick
                });
                lines.push(Line { side, strike, maturity, bid: bid.floor() * self.tick, ask: ask.ceil() * self.tick });
            }
        }
        lines
    }

    /// The contracts carry the yield `guess`.
    pub fn try_fit(&self, lines: &[Line], guess: f64) -> Result<Box<Surface>, Error> {
        let quotes = lines.iter().map(|line| {
            Ok((Contract::new(line.side, SPOT, line.strike, line.maturity, self.rate, guess)?, line.bid, line.ask))
        });
        let (mut bytes, mut surface) = (vec![0; Engine::default().surface_workspace_size(lines.len())], Box::default());
        Engine::default().with_workspace(&mut bytes).fit_surface(self.schedule, quotes, &mut surface).map(|()| surface)
    }

    pub fn fit(&self, lines: &[Line]) -> Box<Surface> {
        self.try_fit(lines, 0.0).unwrap()
    }
}
