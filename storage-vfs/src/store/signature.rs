//! Signatures for URLs that the download service checks.
//!
//! URLs outlive a release, so the signed message never changes its form.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use hmac::{Hmac, KeyInit, Mac};
use sha2::Sha256;

use crate::path::VfsPath;

pub struct Signer<'a> {
    pub key: &'a str,
    /// Holds no line break.
    pub container: &'a str,
}

impl Signer<'_> {
    /// The query that allows reading `path` for `lifetime`, rounded up to a whole second.
    pub fn query(&self, path: &VfsPath, lifetime: Duration) -> String {
        let end = since_epoch().saturating_add(lifetime);
        let expires = end.as_secs().saturating_add((end.subsec_nanos() > 0).into());
        let signature = URL_SAFE_NO_PAD.encode(self.mac(path, expires).finalize().into_bytes());
        format!("expires={expires}&signature={signature}")
    }

    pub fn allows(&self, path: &VfsPath, query: &str) -> bool {
        let value = |name| query.split('&').find_map(|pair| pair.strip_prefix(name));
        let expires = value("expires=").and_then(|seconds| seconds.parse().ok());
        let signature = value("signature=").and_then(|text| URL_SAFE_NO_PAD.decode(text).ok());
        expires.zip(signature).is_some_and(|(expires, signature)| {
            self.mac(path, expires).verify_slice(&signature).is_ok()
                && since_epoch().as_secs() < expires
        })
    }

    fn mac(&self, path: &VfsPath, expires: u64) -> Hmac<Sha256> {
        let mac = Hmac::new_from_slice(self.key.as_bytes()).expect("HMAC takes any key");
        Mac::chain_update(mac, format!("read\n{}\n{expires}\n{path}", self.container))
    }
}

fn since_epoch() -> Duration {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
}
