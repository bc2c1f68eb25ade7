//! Not written yet.

use super::{Request, Scheme, Visitor};
use crate::{Error, Real, math::workspace::Workspace};
pub fn solve<R: Real>(_: &Request<R>, _: Scheme, _: Workspace, _: Visitor<R>) -> Result<(), Error> {
    Err(Error::UnsupportedRegion)
}
