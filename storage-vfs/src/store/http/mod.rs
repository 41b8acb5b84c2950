//! A container over HTTP.

mod charset;
pub(super) mod disposition;
pub(super) mod download;
mod multipart;
mod rate_limit;
pub(super) mod upload;
