//! IPFS: read-only through a gateway, or writable in a node's mutable file system.

#[cfg(feature = "ipfs")]
mod blocks;
#[cfg(feature = "ipfs")]
pub(super) mod gateway;
#[cfg(feature = "ipmfs")]
pub(super) mod mfs;
