//! Public and signed URLs.

use std::time::Duration;

use super::Remote;
use super::client::Client;
use crate::error::{Error, ErrorKind, Result};
use crate::path::VfsPath;
use crate::provider::{SignOptions, Urls};

impl Urls for Remote {
    fn public_url(&self, path: &VfsPath) -> Result<String> {
        let client = &self.client;
        let url = client.service.public_url(&key_of_file(client, path)?);
        url.ok_or_else(|| unsupported(client, "has no public URLs"))
    }

    fn signed_url(&self, path: &VfsPath, options: &SignOptions) -> Result<String> {
        let (client, lifetime) = (&self.client, options.lifetime());
        // Services count whole seconds, and take zero for a mistake.
        let seconds = lifetime.as_secs().saturating_add((lifetime.subsec_nanos() > 0).into());
        let (key, lifetime) = (key_of_file(client, path)?, Duration::from_secs(seconds.max(1)));
        let url = client.service.signed_url(client, &key, lifetime, options.content_disposition());
        url?.ok_or_else(|| {
            unsupported(
                client,
                "signs no URLs: that takes an object store, and a key of its account",
            )
        })
    }
}

fn key_of_file(client: &Client, path: &VfsPath) -> Result<String> {
    if path.is_root() { Err(ErrorKind::IsADirectory.into()) } else { client.key_to_write(path) }
}

fn unsupported(client: &Client, what: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("{} {what}", client.name))
}
