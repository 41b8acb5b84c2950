//! TLS that trusts the system's certificates.

use rustls::crypto::CryptoProvider;
use rustls::{ClientConfig, RootCertStore};
use rustls_platform_verifier::BuilderVerifierExt;

/// The cryptography to use, unless the application has installed its own for the process.
#[allow(deprecated, reason = "ring has no post-quantum key exchange; docs/providers.md says so")]
pub(crate) fn ring() -> CryptoProvider {
    rustls::crypto::ring::default_provider()
}

pub(crate) fn config() -> Result<ClientConfig, rustls::Error> {
    let cryptography = CryptoProvider::get_default().cloned().unwrap_or_else(|| ring().into());
    let tls =
        ClientConfig::builder_with_provider(cryptography).with_safe_default_protocol_versions()?;
    let tls = tls.clone().with_platform_verifier().unwrap_or_else(|cause| {
        log::warn!("only connections without TLS will work: {cause}");
        tls.with_root_certificates(RootCertStore::empty())
    });
    Ok(tls.with_no_client_auth())
}
