//! What a jump can land on, cut into smooth segments.

use crate::math::lobatto::Row;
use crate::math::{Lanes, Real, vector};
use crate::solvers::Interval;
use crate::solvers::front::equation::Linear;
use crate::solvers::front::european::European;
use crate::solvers::front::field::{Field, Stage};
use crate::solvers::front::mesh::piece;
use crate::solvers::front::premium::{Front, payoff};

/// A multiple of an element's polynomial plus a linear function of the spot.
pub struct Segment<R> {
    /// Of ln s.
    pub span: Interval<R>,
    polynomial: Row<R>,
    start: R,
    per_width: R,
    factor: R,
    is_deflated: bool,
    linear: Option<Linear<R>>,
}

impl<R: Real> Segment<R> {
    #[inline(always)]
    fn element<const E: usize>(stage: &Stage<R>, field: &Field<R, E>, element: usize, span: Interval<R>) -> Self {
        Self {
            span: Interval { low: stage.equation.log_spot(span.low), high: stage.equation.log_spot(span.high) },
            polynomial: piece(&stage.basis, &field.values, element),
            start: R::load(&field.mesh.starts, element),
            per_width: R::ONE / R::load(&field.mesh.widths, element),
            factor: R::ONE,
            is_deflated: false,
            linear: None,
        }
    }

    #[inline(always)]
    pub fn linear(linear: Linear<R>, span: Interval<R>) -> Self {
        let (zero, polynomial) = (R::ZERO, Row::default());
        Self { span, polynomial, start: zero, per_width: zero, factor: zero, is_deflated: false, linear: Some(linear) }
    }

    #[inline(always)]
    pub fn at<V: Lanes<Scalar = R>>(&self, Stage { equation, basis, .. }: &Stage<R>, log_spot: V) -> V {
        let is_shifted = equation.shift > R::ZERO;
        let spot =
            if is_shifted || self.is_deflated || self.linear.is_some() { vector::exp(log_spot) } else { log_spot };
        let stretch = spot + V::splat(equation.shift);
        let x = if is_shifted { vector::ln(stretch / V::splat(R::ONE + equation.shift)) } else { log_spot };
        let value = basis.at(&self.polynomial, (x - V::splat(self.start)) * V::splat(self.per_width))[0]
            * V::splat(self.factor);
        let value = if self.is_deflated { value * stretch } else { value };
        match self.linear {
            Some(linear) => value + V::splat(linear.slope).mul_add(spot, V::splat(linear.constant)),
            None => value,
        }
    }
}

/// With `fronts`, the premium at every spot; without, the part of the European price that is on its mesh.
pub struct Landscape<'l, 'a, 'b, R, const E: usize> {
    pub european: &'l European<'a, R, E>,
    pub fronts: Option<&'l [Front<'b, R, E>]>,
}

impl<R: Real, const E: usize> Landscape<'_, '_, '_, R, E> {
    /// One more than the greatest index of a segment.
    #[inline(always)]
    pub fn count(&self) -> usize {
        self.fronts.map_or(E, |fronts| E + 2 + E * fronts.len())
    }

    /// The European mesh's elements come first, then what lies beyond its two ends, then the fronts' elements.
    #[inline(always)]
    pub fn segment(&self, stage: &Stage<R>, index: usize) -> Option<Segment<R>> {
        let (european, equation) = (self.european, stage.equation);
        if let Some(index) = index.checked_sub(E + 2) {
            let field = &self.fronts?.get(index / E)?.field;
            return Some(Segment::element(stage, field, index % E, field.mesh.span(index % E)));
        }
        // Where the option is exercised, the premium is the payoff less the European price.
        let mut region = Interval { low: -R::INFINITY, high: R::INFINITY };
        for front in self.fronts.unwrap_or_default() {
            *if front.direction > R::ZERO { &mut region.high } else { &mut region.low } = front.field.mesh.starts[0];
        }
        let is_upper = index >= E / 2 && index != E;
        let linear = payoff(equation).minus(european.forward.times(european.holdings[usize::from(is_upper)]));
        let span = match index.checked_sub(E) {
            None => european.field.mesh.span(index),
            Some(0) => Interval { low: -R::INFINITY, high: european.range.low },
            Some(_) => Interval { low: european.range.high, high: R::INFINITY },
        };
        let span = Interval { low: span.low.max(region.low), high: span.high.min(region.high) };
        if span.low >= span.high {
            return None;
        }
        let mut segment = Segment::element(stage, &european.field, index.min(E - 1), span);
        if index >= E {
            let span = if is_upper {
                Interval { high: R::INFINITY, ..segment.span }
            } else {
                Interval { low: -R::INFINITY, ..segment.span }
            };
            return Some(Segment::linear(linear, span));
        }
        segment.is_deflated = european.is_deflated && is_upper;
        Some(if self.fronts.is_some() { Segment { factor: -R::ONE, linear: Some(linear), ..segment } } else { segment })
    }

    /// What each half of the European mesh sees on the other besides its values: the forward that
    /// one half leaves out and the other does not. The second is ln s at the middle edge.
    #[inline(always)]
    pub fn gap(&self, stage: &Stage<R>) -> Option<(Linear<R>, R)> {
        let european = self.european;
        (self.fronts.is_none() && european.has_kink())
            .then(|| (european.gap(), stage.equation.log_spot(european.centre())))
    }
}
