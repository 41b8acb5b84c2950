//! Azure Blob Storage and Azure Files, which share an account and its signatures.

mod account;
#[cfg(feature = "azblob")]
pub(super) mod blob;
#[cfg(feature = "azfile")]
pub(super) mod files;
#[cfg(feature = "azblob")]
mod listing;
mod signing;
