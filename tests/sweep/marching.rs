//! A slow, plain Black-Scholes put that shares no code or discretisation with the library.
//!
//! It marches the boundary away from expiry through elements that grow geometrically, which
//! converges exponentially in spite of the singularity there. The strike is 1.

use std::f64::consts::{PI, SQRT_2};
use std::sync::LazyLock;

const DEGREE: usize = 9;
/// After this many settling times the boundary is flat to 1e-11.
const SETTLED: f64 = 26.0;

static GAUSS: LazyLock<Vec<(f64, f64)>> = LazyLock::new(|| {
    let legendre = |x: f64| {
        let step =
            |(value, before): (f64, f64), k: f64| (((2.0 * k + 1.0) * x * value - k * before) / (k + 1.0), value);
        let (value, before) = (0..14).map(f64::from).fold((1.0, 0.0), step);
        (value, 14.0 * (before - x * value) / (1.0 - x * x))
    };
    let point = |index: i32| {
        let x = (0..8).fold((PI * (f64::from(index) + 0.75) / 14.5).cos(), |x, _| x - legendre(x).0 / legendre(x).1);
        ((1.0 + x) / 2.0, 1.0 / ((1.0 - x * x) * legendre(x).1.powi(2)))
    };
    (0..14).map(point).collect()
});
static LOBATTO: LazyLock<[f64; DEGREE + 1]> =
    LazyLock::new(|| std::array::from_fn(|index| (1.0 - (PI * index as f64 / DEGREE as f64).cos()) / 2.0));

fn cdf(x: f64) -> f64 {
    libm::erfc(-x / SQRT_2) / 2.0
}

#[derive(Clone, Copy, Debug)]
pub struct Market {
    pub rate: f64,
    pub dividend: f64,
    pub sigma: f64,
    pub maturity: f64,
}

/// From `start` to `end` years before expiry, (ln B - origin) / sqrt(tau) is a polynomial in ln tau.
#[derive(Clone, Copy)]
struct Element {
    start: f64,
    end: f64,
    values: [f64; DEGREE + 1],
}

impl Element {
    fn node(&self, index: usize) -> f64 {
        self.start * (self.end / self.start).powf(LOBATTO[index])
    }

    /// ln B less its origin, by the barycentric formula. The element at expiry is a constant.
    fn shift(&self, tau: f64) -> f64 {
        if self.start == 0.0 {
            return self.values[DEGREE] * tau.max(0.0).sqrt();
        }
        let (x, mut above, mut below) = ((tau / self.start).ln() / (self.end / self.start).ln(), 0.0, 0.0);
        for (index, (node, value)) in LOBATTO.iter().zip(self.values).enumerate() {
            let weight = if index % DEGREE == 0 { 0.5 } else { 1.0 } * if index % 2 == 0 { 1.0 } else { -1.0 };
            let share = weight / if x == *node { 1e-30 } else { x - node };
            (above, below) = (above + share * value, below + share);
        }
        tau.sqrt() * above / below
    }

    /// The wait from `tau`, its quadrature weight, and the shift at its end.
    fn points(&self, tau: f64) -> impl Iterator<Item = [f64; 3]> {
        let (near, far) = ((tau - self.end).max(0.0).sqrt(), (tau - self.start).sqrt());
        GAUSS.iter().map(move |(node, weight)| {
            let root = near + (far - near) * node;
            [root * root, 2.0 * root * weight * (far - near), self.shift((tau - root * root).max(self.start))]
        })
    }
}

struct Boundary {
    market: Market,
    is_upper: bool,
    origin: f64,
    elements: Vec<Element>,
}

impl Boundary {
    /// The first element, by bisection.
    fn new(market: Market, is_upper: bool, end: f64) -> Self {
        let origin =
            if is_upper && market.rate >= market.dividend { 0.0 } else { (market.rate / market.dividend).ln() };
        let mut boundary = Self { market, is_upper, origin, elements: Vec::new() };
        let (mut near, mut far) = (0.0, if is_upper { -30.0 } else { 30.0 } * market.sigma);
        let element = |value| Element { start: 0.0, end, values: [value; DEGREE + 1] };
        for _ in 0..40 {
            let middle = element((near + far) / 2.0);
            let shift = middle.shift(end);
            let excess = boundary.european(end, shift) + boundary.integral(end, shift, middle.points(end));
            *if excess > 0.0 { &mut near } else { &mut far } = middle.values[0];
        }
        boundary.elements.push(element(near));
        boundary
    }

    /// Delta + 1 at the boundary is the sum of this and [`Boundary::integral`]. The sign picks a form that does not cancel.
    fn european(&self, tau: f64, shift: f64) -> f64 {
        let (sign, d) = (self.sign(tau), self.d_plus(tau, self.origin + shift));
        if self.is_upper {
            sign * (-self.market.dividend * tau).exp() * cdf(sign * d) + (1.0 - sign) / 2.0
        } else {
            0.0
        }
    }

    fn integral(&self, tau: f64, shift: f64, points: impl Iterator<Item = [f64; 3]>) -> f64 {
        let (Market { rate, dividend, sigma, .. }, sign) = (self.market, self.sign(tau));
        let carry = if self.origin == 0.0 { rate } else { dividend };
        let term = |[wait, weight, earlier]: [f64; 3]| {
            let (d, gain) = (self.d_plus(wait, shift - earlier), carry * (-earlier).exp_m1() + (carry - dividend));
            let flow = gain * (-d * d / 2.0).exp() / (sigma * (2.0 * PI * wait).sqrt());
            weight * (-dividend * wait).exp() * (sign * dividend * cdf(sign * d) - flow)
        };
        points.filter(|point| point[0] > 0.0).map(term).sum()
    }

    fn sign(&self, tau: f64) -> f64 {
        if self.is_upper && self.market.dividend * tau > -1.0 { 1.0 } else { -1.0 }
    }

    fn d_plus(&self, wait: f64, log_ratio: f64) -> f64 {
        let Market { rate, dividend, sigma, .. } = self.market;
        (log_ratio + (rate - dividend + sigma * sigma / 2.0) * wait) / (sigma * wait.sqrt())
    }

    /// The next element, by Newton's method with a Jacobian of differences.
    fn advance(&self, end: f64) -> Option<Element> {
        let last = self.elements.last()?;
        let mut element = Element { start: last.end, end, values: [last.values[DEGREE]; DEGREE + 1] };
        let history = |index| self.elements.iter().flat_map(|past| past.points(element.node(index))).collect();
        let histories: Vec<Vec<_>> = (1..=DEGREE).map(history).collect();
        let bump = 1e-6 * self.market.sigma / (1.0 + settling_rate(self.market).abs() * end);
        for _ in 0..14 {
            let row = |(index, history): (usize, &Vec<[f64; 3]>)| {
                let (index, tau) = (index + 1, element.node(index + 1));
                let shift = |element: &Element| element.values[index] * tau.sqrt();
                let past =
                    |e: &Element| self.european(tau, shift(e)) + self.integral(tau, shift(e), history.iter().copied());
                let recent = |element: &Element| self.integral(tau, shift(element), element.points(tau));
                let (base_past, base_recent) = (past(&element), recent(&element));
                let slope = |column: usize| {
                    let mut bumped = element;
                    bumped.values[column] += bump;
                    (recent(&bumped) - base_recent + if column == index { past(&bumped) - base_past } else { 0.0 })
                        / bump
                };
                (1..=DEGREE).map(slope).chain([base_past + base_recent]).collect()
            };
            let steps = solve(histories.iter().enumerate().map(row).collect());
            element.values[1..].iter_mut().zip(&steps).for_each(|(value, step)| *value -= step);
            if steps.iter().all(|step| step.abs() < bump) {
                return Some(element);
            }
        }
        None
    }

    /// ln B, flat past the last element.
    fn level(&self, tau: f64) -> f64 {
        let element = self.elements[self.elements.partition_point(|past| past.end < tau).min(self.elements.len() - 1)];
        self.origin + element.shift(tau.min(element.end))
    }
}

/// Gaussian elimination on rows that end with their right-hand side.
fn solve(mut rows: Vec<Vec<f64>>) -> Vec<f64> {
    for column in 0..rows.len() {
        let pivot: Vec<f64> = rows[column].iter().map(|entry| entry / rows[column][column]).collect();
        for row in &mut rows {
            let factor = row[column];
            row.iter_mut().zip(&pivot).for_each(|(entry, above)| *entry -= factor * above);
        }
        rows[column] = pivot;
    }
    rows.iter().map(|row| row[DEGREE]).collect()
}

fn settling_rate(Market { rate, dividend, sigma, .. }: Market) -> f64 {
    rate + ((rate - dividend) / sigma - sigma / 2.0).powi(2) / 2.0
}

pub struct Put {
    market: Market,
    /// None, the upper one, or both.
    boundaries: Vec<Boundary>,
    /// The time to expiry past which there is no exercise region.
    lifetime: f64,
}

impl Put {
    /// `None` if the marching breaks down.
    pub fn solve(market: Market) -> Option<Self> {
        let Market { rate, dividend, sigma, maturity } = market;
        let mut put = Self { market, boundaries: Vec::new(), lifetime: maturity };
        if rate <= 0.0 && dividend >= rate {
            return Some(put);
        }
        let settles = settling_rate(market) > 0.0 && (rate >= 0.0 || rate - dividend > sigma * sigma / 2.0);
        let horizon = if settles { maturity.min(SETTLED / settling_rate(market)) } else { maturity };
        let opening = if rate < 0.0 { (dividend / rate).ln() } else { f64::INFINITY };
        let scale = horizon.min((opening / sigma / 6.0).powi(2)).min(10.0 / (sigma * sigma));
        let (mut tau, mut gap, mut stride) = (1e-9 * scale, opening, f64::INFINITY);
        put.boundaries = [true, false][..1 + usize::from(rate < 0.0)]
            .iter()
            .map(|&is_upper| Boundary::new(market, is_upper, tau))
            .collect();
        while tau < horizon {
            stride = stride.min(if tau < 1e-4 * scale { 1.6 } else { 0.7 });
            let end = horizon.min(tau * stride.exp());
            let next: Option<Vec<Element>> = put.boundaries.iter().map(|boundary| boundary.advance(end)).collect();
            let next_gap = match next.as_deref() {
                Some([upper, lower]) => opening + upper.shift(end) - lower.shift(end),
                _ => gap,
            };
            match next.filter(|_| next_gap >= 0.2 * gap) {
                Some(next) => {
                    put.boundaries.iter_mut().zip(next).for_each(|(boundary, element)| boundary.elements.push(element))
                }
                None if stride < 1e-9 => return None,
                None => {
                    stride /= 2.0;
                    continue;
                }
            }
            (tau, stride, gap) = (end, if next_gap < 0.7 * gap { stride / 2.0 } else { 1.5 * stride }, next_gap);
            if gap < 3e-6 * opening.min(1.0) {
                put.lifetime = tau;
                break;
            }
        }
        Some(put)
    }

    /// The logarithms of the boundaries today, or where they met.
    pub fn levels(&self) -> Vec<f64> {
        self.boundaries.iter().map(|boundary| boundary.level(self.lifetime)).collect()
    }

    pub fn price(&self, spot: f64) -> f64 {
        let Market { rate, dividend, sigma, maturity } = self.market;
        let drift = rate - dividend - sigma * sigma / 2.0;
        let below = |level: f64, wait: f64| {
            let d = (level - spot.ln() - drift * wait) / (sigma * wait.sqrt());
            ((-rate * wait).exp() * cdf(d), spot * (-dividend * wait).exp() * cdf(d - sigma * wait.sqrt()))
        };
        let mut price = below(0.0, maturity).0 - below(0.0, maturity).1;
        let earliest = maturity - self.lifetime;
        for boundary in &self.boundaries {
            // Cut at the elements, towards today, and about the time at which the drift reaches the boundary.
            let arrival = (boundary.level(self.lifetime) - spot.ln()) / drift;
            let starts = boundary.elements.iter().map(|element| element.start);
            let mut cuts: Vec<f64> = starts
                .filter(|&start| start > 1e-6 * boundary.elements.last().unwrap().end)
                .map(|start| maturity - start)
                .collect();
            cuts.extend((0..11).map(|power| maturity * 0.1f64.powi(power)).chain([earliest]));
            cuts.extend((-5..=5).map(|step| arrival + 1.5 * f64::from(step) * sigma * arrival.sqrt() / drift.abs()));
            cuts.retain(|&cut| cut >= earliest && cut <= maturity);
            cuts.sort_by(f64::total_cmp);
            for pair in cuts.windows(2).filter(|pair| pair[0] < pair[1]) {
                let (near, far) = (pair[0].sqrt(), pair[1].sqrt());
                for (node, weight) in GAUSS.iter() {
                    let root = near + (far - near) * node;
                    let (cash, asset) = below(boundary.level(maturity - root * root), root * root);
                    let sign = if boundary.is_upper { 1.0 } else { -1.0 };
                    price += sign * 2.0 * root * weight * (far - near) * (rate * cash - dividend * asset);
                }
            }
        }
        price
    }
}
