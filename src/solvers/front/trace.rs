//! The boundaries' paths, for reading off at any time.

use super::premium::Front;
use crate::math::Real;
use heapless::Vec;

const MAX_POINTS: usize = 42;

#[derive(Clone, Copy)]
struct Point<R> {
    root_time: R,
    positions: [R; 2],
}

pub struct Trace<R> {
    points: Vec<Point<R>, MAX_POINTS>,
    steps: usize,
    /// The root of the time at which two boundaries met.
    closure: R,
}

impl<R: Real> Trace<R> {
    pub fn new() -> Self {
        Self { points: Vec::new(), steps: 0, closure: R::INFINITY }
    }

    pub fn restart<const E: usize>(&mut self, steps: usize, fronts: &[Front<R, E>]) {
        self.points.clear();
        (self.steps, self.closure) = (steps, R::INFINITY);
        self.record(0, R::ZERO, fronts);
    }

    /// Keeps evenly spread steps, the last among them.
    #[inline(always)]
    pub fn record<const E: usize>(&mut self, step: usize, root_time: R, fronts: &[Front<R, E>]) {
        if step * (MAX_POINTS - 2) >= self.points.len() * self.steps && self.closure == R::INFINITY {
            let positions = [0, 1].map(|index| fronts.get(index).map_or(R::ZERO, Front::position));
            let _ = self.points.push(Point { root_time, positions });
        }
    }

    /// Ends the paths at the first step where they have crossed.
    pub fn close(&mut self, root_time: R, near: R, far: R) {
        let _ = self.points.push(Point { root_time, positions: [near, far] });
        self.closure = root_time;
    }

    /// Each boundary's coordinate, by the cubic through the nearest points; `None` after the closure.
    pub fn at(&self, root_time: R) -> Option<[R; 2]> {
        let after = self.points.iter().filter(|point| point.root_time < root_time).count();
        let nearest =
            || self.points.iter().skip(after.saturating_sub(2).min(self.points.len().saturating_sub(4))).take(4);
        let mut positions = [R::ZERO; 2];
        for point in nearest() {
            let others = nearest().filter(|other| other.root_time != point.root_time);
            let weight = others.fold(R::ONE, |weight, other| {
                weight * (root_time - other.root_time) / (point.root_time - other.root_time)
            });
            positions = [positions[0] + weight * point.positions[0], positions[1] + weight * point.positions[1]];
        }
        (root_time <= self.closure).then_some(positions)
    }
}
