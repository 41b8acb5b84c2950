//! From paths to the keys that a service holds.

use super::client::Client;
use crate::error::{Error, ErrorKind, Result};
use crate::path::VfsPath;

const MAX_PATH_LEN: usize = 4095;
const MAX_NAME_LEN: usize = 255;

impl Client {
    /// The key of a path that is looked up. One that could not be written is `NotFound`.
    pub fn key(&self, path: &VfsPath) -> Result<String> {
        self.key_to_write(path).map_err(|_| ErrorKind::NotFound.into())
    }

    pub fn key_to_write(&self, path: &VfsPath) -> Result<String> {
        let key = self.root.concat(path);
        if let Some(why_invalid) = key.names().find_map(why_invalid) {
            return Err(Error::new(ErrorKind::InvalidPath, why_invalid));
        }
        let limit = if self.is_object_store {
            let unit = if self.is_azure_blob() { "characters" } else { "bytes" };
            (!self.is_within_key_limit(&key))
                .then(|| format!("a key has up to {} {unit}", self.max_key_len()))
        } else if key.names().any(|name| name.chars().count() > MAX_NAME_LEN) {
            Some(format!("a name has up to {MAX_NAME_LEN} characters"))
        } else {
            (key.len() > MAX_PATH_LEN).then(|| format!("a path has up to {MAX_PATH_LEN} bytes"))
        };
        match limit {
            Some(limit) => {
                Err(Error::new(ErrorKind::InvalidPath, format!("it is too long: {limit}")))
            }
            None => Ok(key.into()),
        }
    }

    pub fn is_within_key_limit(&self, key: &str) -> bool {
        let len = if self.is_azure_blob() { key.chars().count() } else { key.len() };
        len <= self.max_key_len()
    }

    fn max_key_len(&self) -> usize {
        if self.scheme() == "oss" { 1023 } else { 1024 }
    }
}

/// Why `name` cannot travel to a service and back unchanged.
pub(super) fn why_invalid(name: &str) -> Option<&'static str> {
    if name.trim() != name {
        // opendal trims, so that `a ` would overwrite `a`.
        Some("a name on a remote service cannot start or end with white space")
    } else if name.contains(char::is_control) {
        // A line break would start a new FTP command, and XML cannot list most of the others.
        Some("a name on a remote service cannot hold a control character")
    } else {
        None
    }
}

/// The key under which opendal knows a folder.
pub(super) fn folder_key(key: &str) -> String {
    format!("{key}/")
}

/// A key as the path of a URL.
#[allow(dead_code, reason = "only some services need it")]
pub(super) fn encode_key(key: &str) -> String {
    key.split('/').map(crate::percent::escape).collect::<Vec<_>>().join("/")
}
