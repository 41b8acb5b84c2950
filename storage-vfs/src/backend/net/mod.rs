//! What every provider that uses a network needs.

#[cfg(feature = "__http-client")]
pub(crate) mod http;
mod ranged;
mod retry_policy;
#[cfg(feature = "__net")]
pub(crate) mod runtime;
#[cfg(feature = "__net")]
mod status_error;
#[cfg(feature = "__tls")]
pub(crate) mod tls;

pub(crate) use ranged::{Chunks, RangeSource, RangedReader};
pub(crate) use retry_policy::RetryPolicy;
#[cfg(feature = "__net")]
pub(crate) use status_error::{StatusError, parse_retry_after};
