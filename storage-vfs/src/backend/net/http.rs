//! The HTTP client, with one pool of connections for all providers.

use std::sync::LazyLock;

use crate::error::{Error, ErrorKind, Result};

/// A client that trusts the system's certificates. Use it on our [runtime](super::runtime) only.
pub(crate) fn client() -> Result<reqwest::Client> {
    static CLIENT: LazyLock<Result<reqwest::Client, String>> =
        LazyLock::new(|| build().map_err(|cause| format!("cannot set up HTTP: {cause}")));
    CLIENT.clone().map_err(|cause| Error::new(ErrorKind::Other, cause))
}

fn build() -> Result<reqwest::Client, Box<dyn std::error::Error>> {
    let client = reqwest::Client::builder()
        .tls_backend_preconfigured(super::tls::config()?)
        .user_agent(concat!("storage-vfs/", env!("CARGO_PKG_VERSION")))
        // A redirect must not carry a signed URL to another host.
        .referer(false);
    // Another crate may turn these features on, and a file must arrive as it is stored.
    Ok(client.no_gzip().no_brotli().no_zstd().no_deflate().build()?)
}
