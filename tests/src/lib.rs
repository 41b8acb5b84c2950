//! What the tests in this package share.

#[cfg(feature = "chromium")]
pub mod browser;
#[cfg(any(feature = "buckets", feature = "own-clients"))]
pub mod servers;
pub mod tools;
#[cfg(feature = "chromium")]
pub mod vite;

#[cfg(all(doctest, feature = "manual"))]
mod manual {
    #[doc = include_str!("../../README.md")]
    struct Readme;

    #[doc = include_str!("../../docs/migrating.md")]
    struct Migrating;
}
