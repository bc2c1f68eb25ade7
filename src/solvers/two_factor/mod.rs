//! Not written yet.

use super::{Preset, Request, Scheme, Visitor};
use crate::{Error, Real, math::workspace::Workspace};
pub fn solve_preset<R: Real>(_: &Request<R>, _: Preset, _: Workspace, _: Visitor<R>) -> Result<(), Error> {
    Err(Error::UnsupportedRegion)
}
pub fn solve_paper<R: Real>(_: &Request<R>, _: Scheme, _: Workspace, _: Visitor<R>) -> Result<(), Error> {
    Err(Error::UnsupportedRegion)
}
