//! The services: their settings, and the little that each needs beyond opendal.

use std::time::Duration;

use super::Remote;
use crate::backend::net::RetryPolicy;
use crate::backend::url::Url;
use crate::error::{Result, invalid};
use crate::path::VfsPath;
use crate::vfs::Vfs;

#[macro_use]
mod settings;

// Shared by several services.
#[cfg(any(feature = "webdav", feature = "http"))]
mod http_login;
#[cfg(any(feature = "gcs", feature = "onedrive"))]
mod json_rewriter;
#[cfg(any(feature = "ftp", feature = "sftp"))]
mod permissions;
#[cfg(any(feature = "ftp", feature = "sftp"))]
mod replacing;
#[cfg(feature = "__signing")]
mod signing;
#[cfg(any(feature = "ftp", feature = "sftp"))]
mod without_opendal;

// The services.
#[cfg(feature = "__azure")]
mod azure;
#[cfg(feature = "ftp")]
mod ftp;
#[cfg(feature = "gcs")]
mod gcs;
#[cfg(any(feature = "ipfs", feature = "ipmfs"))]
mod ipfs;
#[cfg(feature = "obs")]
mod obs;
#[cfg(feature = "onedrive")]
mod onedrive;
#[cfg(feature = "oss")]
mod oss;
#[cfg(feature = "s3")]
mod s3;
#[cfg(feature = "sftp")]
mod sftp;
#[cfg(feature = "http")]
mod web;
#[cfg(feature = "webdav")]
mod webdav;

pub(crate) mod exported {
    #[cfg(feature = "azblob")]
    pub use super::azure::blob::AzureBlob;
    #[cfg(feature = "azfile")]
    pub use super::azure::files::AzureFiles;
    #[cfg(feature = "ftp")]
    pub use super::ftp::Ftp;
    #[cfg(feature = "gcs")]
    pub use super::gcs::Gcs;
    #[cfg(feature = "ipfs")]
    pub use super::ipfs::gateway::Ipfs;
    #[cfg(feature = "ipmfs")]
    pub use super::ipfs::mfs::IpfsMfs;
    #[cfg(feature = "obs")]
    pub use super::obs::Obs;
    #[cfg(feature = "onedrive")]
    pub use super::onedrive::OneDrive;
    #[cfg(feature = "oss")]
    pub use super::oss::Oss;
    #[cfg(feature = "s3")]
    pub use super::s3::S3;
    #[cfg(feature = "sftp")]
    pub use super::sftp::Sftp;
    #[cfg(feature = "http")]
    pub use super::web::Http;
    #[cfg(feature = "webdav")]
    pub use super::webdav::WebDav;
}

/// The settings of a service, as a URL gives them.
pub(crate) trait FromUrl: Sized {
    fn from_url(url: &mut Url) -> Result<Self>;
    fn open(self) -> Result<Remote>;
}

const DEFAULT_CACHE_BYTES: u64 = 64_000_000;
const DEFAULT_CACHE_LIFETIME: Duration = Duration::from_secs(60);

/// Opens the service `S`, with the settings that all services share.
#[allow(dead_code, reason = "the feature `opendal` alone has no service")]
pub(crate) fn open_url<S: FromUrl>(mut url: Url) -> Result<Vfs> {
    let service = S::from_url(&mut url)?;
    let retry_policy = RetryPolicy::from_settings(&mut url.settings)?;
    let polling = url.settings.take_period("polling")?;
    let cache_size = url.settings.take_size("cache_size")?;
    let cache_lifetime = url.settings.take_period("cache_lifetime")?;
    url.settings.finish()?;
    if url.user.is_some() || url.password.is_some() {
        return Err(invalid(format!("`{}:` takes its credentials as settings", url.scheme)));
    }
    let mut remote = service.open()?.timeout(retry_policy.timeout).retries(retry_policy.retries);
    if let Some(interval) = polling {
        remote = remote.polling(interval);
    }
    if cache_size.is_some() || cache_lifetime.is_some() {
        let lifetime = cache_lifetime.unwrap_or(DEFAULT_CACHE_LIFETIME);
        remote = remote.cache(cache_size.unwrap_or(DEFAULT_CACHE_BYTES), lifetime);
    }
    Ok(remote.into())
}

#[cfg(feature = "__opendal-http")]
pub(super) fn build(service: impl opendal::Builder) -> Result<opendal::Operator> {
    opendal::Operator::new(service).map_err(|error| invalid(error.message()))
}

/// The first of these environment variables that is set and not empty.
#[allow(dead_code, reason = "only some services need it")]
fn env_var(names: &[&str]) -> Option<String> {
    names.iter().filter_map(|name| std::env::var(name).ok()).find(|value| !value.is_empty())
}

/// Two credentials that make sense only together. Each is given with the name of its setting.
#[allow(dead_code, reason = "only some services need it")]
fn credential_pair(
    first: (&str, Option<String>),
    second: (&str, Option<String>),
) -> Result<Option<(String, String)>> {
    match (first, second) {
        ((given, Some(_)), (missing, None)) | ((missing, None), (given, Some(_))) => {
            Err(invalid(format!("`{given}` is set, but `{missing}` is missing or empty")))
        }
        ((_, first), (_, second)) => Ok(first.zip(second)),
    }
}

/// The provider's name and root, for a folder on a host or in a bucket.
#[allow(dead_code, reason = "only some services need it")]
fn name_and_root(scheme: &str, host: &str, root: Option<&str>) -> Result<(String, VfsPath)> {
    let is_allowed = |letter: char| letter.is_alphanumeric() || "-._:[]$".contains(letter);
    if host.is_empty() || host.starts_with('-') || !host.chars().all(is_allowed) {
        return Err(invalid(format!("the name of a bucket or host must follow `{scheme}://`")));
    }
    let root = root_folder(root)?;
    Ok((format!("{scheme}://{host}/{root}").trim_end_matches('/').to_owned(), root))
}

#[allow(dead_code, reason = "only some services need it")]
fn root_folder(root: Option<&str>) -> Result<VfsPath> {
    let root = VfsPath::new(root.unwrap_or_default())
        .map_err(|_| invalid("the folder holds NUL, or `..` leads out of the root"))?;
    let why_invalid = root.names().find_map(super::keys::why_invalid);
    why_invalid.map_or(Ok(root), |why_invalid| Err(invalid(why_invalid)))
}

/// Attributes as headers, with the service's prefixes for the standard ones and the custom ones.
#[allow(dead_code, reason = "only some services need it")]
fn headers_of<'a>(
    attributes: &'a crate::metadata::Attributes,
    standard: &'a str,
    custom: &'a str,
) -> impl Iterator<Item = (String, &'a str)> {
    let known = [
        ("content-type", attributes.content_type()),
        ("cache-control", attributes.cache_control()),
    ];
    let known = known.into_iter().filter_map(move |(name, value)| Some((standard, name, value?)));
    let own = attributes.custom().iter().map(move |(name, value)| (custom, &**name, &**value));
    known.chain(own).map(|(prefix, name, value)| (format!("{prefix}{name}"), value))
}
