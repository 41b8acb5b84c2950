//! What every provider that uses a network needs.

#[cfg(feature = "__http-client")]
pub(crate) mod http;
mod patience;
mod ranged;
#[cfg(feature = "__net")]
mod refusal;
#[cfg(feature = "__net")]
pub(crate) mod runtime;
#[cfg(feature = "__tls")]
pub(crate) mod tls;

pub(crate) use patience::Patience;
pub(crate) use ranged::{Chunks, RangedReader, Ranges};
#[cfg(feature = "__net")]
pub(crate) use refusal::{Refusal, parse_retry_after};
