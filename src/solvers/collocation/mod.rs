//! Not written yet.

use super::{Preset, Request, Visitor};
use crate::{Error, Real, math::workspace::Workspace};
pub fn solve<R: Real>(_: &Request<R>, _: Preset, _: Workspace, _: Visitor<R>) -> Result<(), Error> {
    Err(Error::UnsupportedRegion)
}
