//! The model that a row describes, with its dividends and curves.

use super::Row;
use amprice::{
    Cev, Custom, Diffusion, Dividend, Dmr, Error, Gbm, Heston, JumpDiffusion, Jumps, Kou, Merton, Model, Nmr, Pillar,
    Rates, Real, Schedule, Scheduled, Window,
};

/// An empty `exercise` is American. Its entries are `first:last`, and [`EUROPEAN`] is a window after every expiry.
const LISTS: [&str; 5] = ["dividends", "rate_curve", "yield_curve", "volatility_curve", "exercise"];
pub const EUROPEAN: &str = "9999:9999";

/// The model with this name and constructor arguments.
pub fn model<R: Real>(name: &str, p: [R; 6]) -> Box<dyn Model<R>> {
    let local = |volatility| Box::new(Custom(LocalVolatility(volatility, p.map(widen))));
    match name {
        "gbm" => Box::new(Gbm::new(p[0]).unwrap()),
        "cev" => Box::new(Cev::new(p[0], p[1]).unwrap()),
        "nmr" => Box::new(Nmr::new(p[0], p[1], p[2], p[3], p[4], p[5]).unwrap()),
        "dmr" => Box::new(Dmr::new(p[0], p[1], p[2], p[3], p[4], p[5]).unwrap()),
        "heston" => Box::new(heston(p)),
        "merton" => Box::new(Merton::new(p[0], p[1], p[2], p[3]).unwrap()),
        "kou" => Box::new(Kou::new(p[0], p[1], p[2], p[3], p[4]).unwrap()),
        "custom_gbm" => local(|_, [sigma, ..]| sigma),
        "custom_svi" => local(svi),
        "custom_table" => local(tabulated),
        "custom_capped" => local(capped),
        _ => panic!("no model {name}"),
    }
}

fn heston<R: Real>([v0, kappa, theta, xi, rho, _]: [R; 6]) -> Heston<R> {
    Heston::new(v0, kappa, theta, xi, rho).unwrap()
}

impl Row {
    pub fn has_schedule(&self) -> bool {
        LISTS.iter().any(|column| !self.text(column).is_empty())
    }

    pub fn schedule<R: Real>(&self) -> Schedule<'static, R> {
        self.checked_schedule().unwrap_or_else(|error| panic!("{error}: {self:?}"))
    }

    /// The row's lists. They are leaked, which spares every test their lifetime.
    pub fn checked_schedule<R: Real>(&self) -> Result<Schedule<'static, R>, Error> {
        let window = |[first, last]: [f64; 2]| Window { first: R::of(first), last: R::of(last) };
        let windows = Vec::from_iter(self.list("exercise").into_iter().map(window)).leak();
        let dividend = |entry: [f64; 3]| {
            let [time, cash, proportion] = entry.map(R::of);
            Dividend { time, cash, proportion }
        };
        let dividends = Vec::from_iter(self.list("dividends").into_iter().map(dividend)).leak();
        let pillar = |[time, value]: [f64; 2]| Pillar { time: R::of(time), value: R::of(value) };
        let curve = |column| &*Vec::from_iter(self.list(column).into_iter().map(pillar)).leak();
        match self.text("dividend_model") {
            "escrowed" => Schedule::new().with_escrowed_dividends(dividends),
            _ => Schedule::new().with_dividends(dividends),
        }
        .and_then(|schedule| schedule.with_rate_curve(curve("rate_curve")))
        .and_then(|schedule| schedule.with_yield_curve(curve("yield_curve")))
        .and_then(|schedule| schedule.with_volatility_curve(curve("volatility_curve")))
        .and_then(|schedule| if windows.is_empty() { Ok(schedule) } else { schedule.with_exercise_windows(windows) })
    }

    /// The model with its schedule, if it has one.
    pub fn model<R: Real>(&self) -> Box<dyn Model<R>> {
        let parameters = self.parameters().map(R::of);
        let plain = match self.text("model") {
            "bates" => {
                let [lambda, mu_j, sigma_j] = self.list("jumps")[0].map(R::of);
                Box::new(JumpDiffusion::new(heston(parameters), Jumps::normal(lambda, mu_j, sigma_j).unwrap()))
            }
            name => model(name, parameters),
        };
        if self.has_schedule() { Box::new(Scheduled::new(Box::leak(plain), self.schedule()).unwrap()) } else { plain }
    }
}

/// A traded asset whose relative volatility is a function of the spot and of a row's parameters.
struct LocalVolatility(fn(f64, [f64; 6]) -> f64, [f64; 6]);

impl<R: Real> Diffusion<R> for LocalVolatility {
    fn drift(&self, spot: R, rates: Rates<R>) -> R {
        (rates.rate - rates.dividend_yield) * spot
    }

    fn volatility(&self, spot: R) -> R {
        spot * R::of(self.0(widen(spot), self.1))
    }
}

/// The variance has Gatheral's SVI form in the log spot.
fn svi(spot: f64, [a, b, rho, m, width, centre]: [f64; 6]) -> f64 {
    let x = (spot / centre).ln() - m;
    (a + b * (rho * x + x.hypot(width))).sqrt()
}

/// A parabola in the log spot, sampled at evenly spaced spots: linear between them, and flat beyond 50% from the centre.
fn tabulated(spot: f64, [level, skew, curvature, spacing, centre, _]: [f64; 6]) -> f64 {
    let position = (spot / centre - 1.0).clamp(-0.5, 0.5) / spacing;
    let [left, right] = [0.0, 1.0].map(|offset| {
        let x = ((position.floor() + offset) * spacing).ln_1p();
        level + x * (skew + x * curvature)
    });
    left + (right - left) * (position - position.floor())
}

/// A power of the spot between a floor and a cap.
fn capped(spot: f64, [level, power, floor, cap, centre, _]: [f64; 6]) -> f64 {
    (level * (spot / centre).powf(power)).clamp(floor, cap)
}

/// A diffusion from two closures.
pub struct Own<D, V>(pub D, pub V);

impl<D: Fn(f64, Rates) -> f64, V: Fn(f64) -> f64> Diffusion for Own<D, V> {
    fn drift(&self, spot: f64, rates: Rates) -> f64 {
        self.0(spot, rates)
    }

    fn volatility(&self, spot: f64) -> f64 {
        self.1(spot)
    }
}

pub fn traded(spot: f64, rates: Rates) -> f64 {
    (rates.rate - rates.dividend_yield) * spot
}

/// Either precision as an `f64`.
pub fn widen<R: Real>(number: R) -> f64 {
    bytemuck::try_cast(number).unwrap_or_else(|_| f64::from(bytemuck::cast::<R, f32>(number)))
}
