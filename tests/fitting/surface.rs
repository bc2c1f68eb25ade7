//! A fit gives back the borrow cost and the smile that made a chain, and has no arbitrage whatever the chain.

use crate::chains::{Line, Market, SPOT};
use amprice::{Contract, Dividend, Engine, Error, Pillar, Schedule, Side, Surface};
use approx::{assert_abs_diff_eq, assert_relative_eq};

const MATURITIES: [f64; 4] = [0.02, 0.2, 0.6, 1.5];

fn is_out_of_the_money(line: &Line) -> bool {
    (line.side == Side::Put) == (line.strike < SPOT)
}

/// The volatilities are within the half spread, the forwards within what that moves a price at the money, and the
/// fitted prices inside the spreads.
#[track_caller]
fn assert_recovered(market: &Market, lines: &[Line], surface: &Surface) {
    for expiry in surface.expiries() {
        let allowed = 0.4 * market.half_spread * market.sigma * expiry.maturity.sqrt() + market.tick / SPOT;
        let error = (expiry.dividend_yield - market.borrow) * expiry.maturity;
        assert!(error.abs() <= allowed, "{expiry:?} in {market:?}");
    }
    for line @ &Line { side, strike, maturity, bid, ask } in lines.iter().filter(|line| is_out_of_the_money(line)) {
        let sigma = surface.volatility(strike, maturity).unwrap();
        let price = market.price(side, strike, maturity, sigma, surface.dividend_yield(maturity).unwrap());
        assert!((bid..=ask).contains(&price), "{price} for {line:?} in {market:?}");
        let error = sigma / market.volatility(strike, maturity) - 1.0;
        assert!(
            bid < 100.0 * market.tick || error.abs() <= 1.5 * market.half_spread,
            "{error} for {line:?} in {market:?}"
        );
    }
}

/// By Black's formula, from a hundredth of the first maturity to ten times the last, and far past the quotes.
#[track_caller]
fn assert_no_arbitrage(surface: &Surface) {
    let expiries: Vec<f64> = surface.expiries().map(|expiry| expiry.maturity).collect();
    let mut maturities = vec![0.01 * expiries[0]];
    expiries.windows(2).for_each(|pair| maturities.extend([pair[0], 0.7 * pair[0] + 0.3 * pair[1]]));
    maturities.extend([1.0, 1.0001, 1.2, 3.0, 10.0].map(|factor| factor * expiries[expiries.len() - 1]));
    let strikes: Vec<f64> = (-150..=150).map(|index| (0.01 * (0.045 * f64::from(index)).sinh()).exp()).collect();
    let (cdf, mut earlier) = (|z: f64| 0.5 * libm::erfc(-z / 2f64.sqrt()), vec![0.0; strikes.len()]);
    for maturity in maturities {
        let forward = surface.forward(maturity).unwrap();
        let deviations: Vec<f64> =
            strikes.iter().map(|k| surface.volatility(k * forward, maturity).unwrap() * maturity.sqrt()).collect();
        for (k, (deviation, earlier)) in strikes.iter().zip(deviations.iter().zip(&earlier)) {
            assert!(*deviation >= earlier * (1.0 - 1e-8), "calendar at {k}, {maturity}: {deviation} < {earlier}");
        }
        for (k, s) in strikes.windows(3).zip(deviations.windows(3)) {
            let sign = if k[1] < 1.0 { -1.0 } else { 1.0 };
            let [a, b, c] = [0, 1, 2].map(|at| {
                let d1 = 0.5 * s[at] - k[at].ln() / s[at];
                sign * (cdf(sign * d1) - k[at] * cdf(sign * (d1 - s[at])))
            });
            let chord = a + (c - a) * (k[1] - k[0]) / (k[2] - k[0]);
            assert!(b <= chord * (1.0 + 1e-8) + 1e-200, "butterfly at {}, {maturity}: {b} > {chord}", k[1]);
        }
        earlier = deviations;
    }
}

#[test]
fn it_gives_back_the_borrow_and_the_smile() {
    let quarterly = [0.1, 0.35, 0.6, 0.85, 1.1, 1.35].map(|time| Dividend::cash(time, 0.7));
    let (special, proportional) = ([Dividend::cash(0.015, 6.0)], [Dividend::proportional(0.4, 0.03)]);
    let pillars = [Pillar { time: 0.3, value: 0.01 }, Pillar { time: 1.0, value: -0.005 }];
    let (plain, paying) = (Market::default(), |dividends| Schedule::new().with_dividends(dividends).unwrap());
    for market in [
        plain,
        Market { schedule: paying(&quarterly).with_rate_curve(&pillars).unwrap(), borrow: -0.005, ..plain },
        Market { schedule: paying(&special), sigma: 0.5, ..plain },
        Market { schedule: paying(&proportional), ..plain },
        Market { schedule: Schedule::new().with_escrowed_dividends(&quarterly).unwrap(), ..plain },
        Market { borrow: 0.4, sigma: 1.2, skew: 0.3, ..plain },
        Market { rate: 0.12, borrow: 0.0, sigma: 0.15, ..plain },
        Market { rate: -0.01, borrow: -0.02, sigma: 0.06, ..plain },
        Market { half_spread: 0.001, tick: 1e-6, ..plain },
    ] {
        let lines = market.chain(&MATURITIES, 25);
        let surface = market.fit(&lines);
        assert_recovered(&market, &lines, &surface);
        assert_no_arbitrage(&surface);
        assert!(
            surface.expiries().all(|expiry| expiry.is_yield_implied && expiry.inside == expiry.used),
            "{surface:?}"
        );
    }
}

#[test]
fn close_expiries_do_not_hold_each_other_up() {
    let (market, daily) = (Market::default(), (1..=256).map(|day| f64::from(day) / 365.0).collect::<Vec<_>>());
    let lines = market.chain(&daily, 15);
    // A day adds less variance than the quotes' noise does, so the earlier smile is often the floor.
    let surface = market.fit(&lines);
    for line in lines.iter().filter(|line| is_out_of_the_money(line) && line.bid > 100.0 * market.tick) {
        let expected = market.volatility(line.strike, line.maturity);
        assert_relative_eq!(
            surface.volatility(line.strike, line.maturity).unwrap(),
            expected,
            max_relative = 1.5 * market.half_spread
        );
    }
    assert!(surface.expiries().map(|expiry| expiry.inside).sum::<u32>() >= 256 * 15 * 99 / 100);
    assert_no_arbitrage(&surface);
}

#[test]
fn the_forward_drops_at_each_ex_date() {
    let (dividends, pillars) =
        ([Dividend::cash(0.4, 2.0), Dividend::proportional(2.0, 0.1)], [Pillar { time: 1.0, value: 0.01 }]);
    let schedule = Schedule::new().with_dividends(&dividends).unwrap().with_rate_curve(&pillars).unwrap();
    let market = Market { schedule, ..Market::default() };
    let surface = market.fit(&market.chain(&[0.2, 0.6], 15));
    for (maturity, cash, kept) in
        [(0.0, 0.0, 1.0), (0.399, 0.0, 1.0), (0.4, 2.0, 1.0), (1.0, 2.0, 1.0), (3.0, 2.0, 0.9)]
    {
        let carry = 0.05 - surface.dividend_yield(maturity).unwrap();
        let expected = (SPOT * (carry * maturity).exp() - cash * (carry * (maturity - 0.4)).exp()) * kept;
        assert_relative_eq!(surface.forward(maturity).unwrap(), expected, max_relative = 1e-13);
    }
}

#[test]
fn it_is_sane_between_and_beyond_the_quotes() {
    let market = Market::default();
    let surface = market.fit(&market.chain(&MATURITIES, 25));
    for (strike, maturity) in [(100.0, 0.005), (95.0, 0.1), (110.0, 0.4), (80.0, 1.0), (100.0, 2.0), (110.0, 4.0)] {
        let expected = market.volatility(strike, maturity);
        assert_relative_eq!(surface.volatility(strike, maturity).unwrap(), expected, max_relative = 0.04);
    }
    // Lee (2004): no total variance grows faster than 2 |x|.
    for (x, maturity) in
        [-30.0, -3.0, 3.0, 30.0f64].into_iter().flat_map(|x| [0.02, 1.0, 5.0].map(|maturity| (x, maturity)))
    {
        let sigma = surface.volatility(SPOT * x.exp(), maturity).unwrap();
        assert!(sigma > 0.5 * market.sigma && sigma * sigma * maturity < 2.0 * x.abs(), "{sigma} at {x}, {maturity}");
    }
}

#[test]
fn the_density_has_one_peak() {
    let market = Market::default();
    let surface = market.fit(&market.chain(&[0.5], 60));
    let call = |strike: f64| {
        let (s, forward) = (surface.volatility(strike, 0.5).unwrap() * 0.5f64.sqrt(), surface.forward(0.5).unwrap());
        let d1 = (forward / strike).ln() / s + 0.5 * s;
        0.5 * (forward * libm::erfc(-d1 / 2f64.sqrt()) - strike * libm::erfc((s - d1) / 2f64.sqrt()))
    };
    let calls: Vec<f64> = (140..300).map(|half| call(0.5 * f64::from(half))).collect();
    let density: Vec<f64> = calls.windows(3).map(|calls| calls[0] - 2.0 * calls[1] + calls[2]).collect();
    assert_eq!(density.windows(3).filter(|it| it[1] > it[0] && it[1] > it[2]).count(), 1);
}

#[test]
fn bad_lines_are_dropped_and_counted_in_any_order() {
    let market = Market::default();
    let clean = market.chain(&[0.5], 41);
    let (mut lines, put_at) = (clean.clone(), |strike: usize| 2 * strike);
    lines[put_at(5)].ask = f64::NAN;
    lines[put_at(8)].bid = 1.1 * lines[put_at(8)].ask;
    lines[put_at(39)] = Line { bid: 1.0, ask: 2.0, ..lines[put_at(39)] };
    // The second is in a pair near the money, from which the borrow cost comes.
    for stale in [put_at(15), put_at(23)] {
        lines[stale] = Line { bid: 1.5 * lines[stale].bid, ask: 1.5 * lines[stale].ask, ..lines[stale] };
    }
    lines.extend([clean[put_at(20)], Line { strike: f64::NAN, ..clean[0] }, Line { maturity: 0.0, ..clean[0] }]);
    let surface = market.fit(&lines);
    assert_recovered(&market, &clean, &surface);
    let expiry = surface.expiries().next().unwrap();
    let counts = expiry.dropped;
    assert_eq!([counts.blank, counts.crossed, counts.out_of_bounds, counts.repeated, counts.stale], [1, 1, 1, 1, 2]);
    assert_eq!((expiry.used + expiry.redundant + counts.total(), surface.invalid_lines()), (83, 2));

    fastrand::Rng::with_seed(1).shuffle(&mut lines);
    assert!(bytemuck::bytes_of(&*market.fit(&lines)) == bytemuck::bytes_of(&*surface));
}

#[test]
fn a_thin_expiry_leans_on_its_neighbours() {
    let market = Market::default();
    let mut lines = market.chain(&[0.3, 0.52, 0.8], 25);
    let whole = lines.clone();
    lines.extend(market.chain(&[0.5], 25).into_iter().filter(|it| it.side == Side::Put).skip(12).take(3));
    lines.extend(market.chain(&[0.6], 5).into_iter().map(|line| Line { ask: f64::NAN, ..line }));
    let surface = market.fit(&lines);
    assert_recovered(&market, &whole, &surface);
    let found: Vec<_> = surface.expiries().map(|expiry| (expiry.is_yield_implied, expiry.used)).collect();
    assert_eq!(found, [(true, 25), (false, 3), (true, 25), (false, 0), (true, 25)]);
    assert_relative_eq!(surface.volatility(90.0, 0.6).unwrap(), market.volatility(90.0, 0.6), max_relative = 0.01);
}

#[test]
fn one_side_alone_takes_the_yield_of_its_contracts() {
    let market = Market::default();
    for side in [Side::Put, Side::Call] {
        let lines: Vec<_> = market.chain(&[0.3, 1.0], 25).into_iter().filter(|line| line.side == side).collect();
        let surface = market.try_fit(&lines, market.borrow).unwrap();
        assert!(surface.expiries().all(|expiry| !expiry.is_yield_implied && expiry.dividend_yield == market.borrow));
        for strike in [80.0, 100.0, 115.0] {
            assert_relative_eq!(
                surface.volatility(strike, 1.0).unwrap(),
                market.volatility(strike, 1.0),
                max_relative = 0.01
            );
        }
    }
}

#[test]
fn a_lone_quote_gives_a_flat_smile() {
    let market = Market::default();
    let price = market.price(Side::Put, 95.0, 0.5, 0.3, 0.0);
    let surface = market.fit(&[Line { side: Side::Put, strike: 95.0, maturity: 0.5, bid: price, ask: price }]);
    for (strike, maturity) in [(95.0, 0.5), (70.0, 0.5), (130.0, 0.1), (100.0, 3.0)] {
        assert_abs_diff_eq!(surface.volatility(strike, maturity).unwrap(), 0.3, epsilon = 3e-3);
    }
}

/// Each expiry has its own level and skew, and each quote a large error, so the quotes are full of arbitrage.
#[test]
fn no_chain_gives_arbitrage() {
    let mut random = fastrand::Rng::with_seed(3);
    for _ in 0..60 {
        let (mut lines, mut maturity) = (vec![], 1e-4 * 1e3f64.powf(random.f64()));
        let (sigma, noise) = (0.03 * 30f64.powf(random.f64()), random.f64().powi(2));
        for _ in 0..random.usize(1..6) {
            maturity *= 1.0 + 2.0 * random.f64().powi(3);
            let (sigma, skew) = (sigma * (0.5 + random.f64()), 1.6 * random.f64() - 0.9);
            let market = Market {
                sigma: sigma.min(0.8 / maturity.sqrt()),
                skew,
                tick: 0.01f64.powi(random.i32(1..3)),
                ..Market::default()
            };
            for line in market.chain(&[maturity], random.usize(2..30)) {
                let factor = (noise * (random.f64() - 0.5)).exp();
                lines.extend((random.f64() < 0.8).then_some(Line {
                    bid: factor * line.bid,
                    ask: factor * line.ask,
                    ..line
                }));
            }
        }
        match Market::default().try_fit(&lines, 0.0) {
            Ok(surface) => assert_no_arbitrage(&surface),
            Err(error) => assert_eq!(error, Error::NoUsableQuotes),
        }
    }
}

#[test]
fn bad_input_gets_a_status() {
    let (market, line) = (Market::default(), Line { side: Side::Put, strike: 95.0, maturity: 0.5, bid: 4.0, ask: 4.1 });
    let refusal = |market: Market, lines: &[Line]| market.try_fit(lines, 0.0).unwrap_err();
    assert_eq!(refusal(market, &[]), Error::NoUsableQuotes);
    assert_eq!(refusal(market, &[Line { bid: 0.0, ..line }, Line { bid: 5.0, ..line }]), Error::NoUsableQuotes);
    assert_eq!(refusal(market, &vec![line; 250_001]), Error::TooManyQuotes);
    let expiries: Vec<_> = (1..=257).map(|day| Line { maturity: f64::from(day), ..line }).collect();
    assert_eq!(refusal(market, &expiries), Error::TooManyExpiries);
    let (pillars, large, many) =
        ([Pillar { time: 1.0, value: 0.1 }], [Dividend::cash(0.1, 150.0)], [Dividend::cash(0.1, 0.01); 1001]);
    for (schedule, error) in [
        (Schedule::new().with_yield_curve(&pillars), Error::SurfaceTakesNoCurve),
        (Schedule::new().with_volatility_curve(&pillars), Error::SurfaceTakesNoCurve),
        (Schedule::new().with_dividends(&large), Error::ForwardNotPositive),
        (Schedule::new().with_dividends(&many), Error::SurfaceListTooLong),
    ] {
        assert_eq!(refusal(Market { schedule: schedule.unwrap(), ..market }, &[line]), error);
    }

    let (mut surface, mut bytes) = (market.fit(&[line]), vec![0; Engine::default().surface_workspace_size(2)]);
    for (strike, maturity, error) in [
        (0.0, 1.0, Error::StrikeZero),
        (f64::NAN, 1.0, Error::StrikeNotFinite),
        (100.0, -1.0, Error::MaturityNegative),
        (100.0, 9000.0, Error::Overflow),
    ] {
        assert_eq!(surface.volatility(strike, maturity), Err(error));
    }
    let mut fit = |engine: Engine, spot, rate| {
        let quotes =
            [(100.0, 0.0), (spot, rate)].map(|(spot, rate)| Ok((Contract::put(spot, 95.0, 0.5, rate, 0.0)?, 4.0, 4.1)));
        { engine }.fit_surface(Schedule::new(), quotes, &mut surface).unwrap_err()
    };
    assert_eq!(fit(Engine::default(), 100.0, 0.0), Error::FitWorkspaceTooSmall);
    assert_eq!(fit(Engine::default().with_workspace(&mut bytes), 101.0, 0.0), Error::SpotsDiffer);
    assert_eq!(fit(Engine::default().with_workspace(&mut bytes), 100.0, 0.01), Error::RatesDiffer);
    assert_eq!(surface.volatility(100.0, 1.0), Err(Error::UnknownSurface));
}
