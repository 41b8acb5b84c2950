//! Objects whose keys end with a slash. Most are empty, and only mark a folder. Some hold a page,
//! which a copy must not pass over, and which must not be removed as an empty folder.

use opendal::raw::oio::{Read as _, ReadStream as _};
use opendal::raw::{OpRead, Service as _};

use super::client::Client;
use super::keys::folder_key;
use super::lookup::Item;
use crate::error::{ErrorKind, Result};

/// The MD5 of no bytes, in hexadecimal and in base64.
const EMPTY_MD5: [&str; 2] = ["d41d8cd98f00b204e9800998ecf8427e", "1B2M2Y8AsgTpgAmY7PhCfg=="];
/// What the console of GCS has put in its markers.
const PLACEHOLDER: &[u8] = b"placeholder";

impl Client {
    /// Whether `entries`, the listing of the folder `key`, has a marker that holds content.
    pub fn marker_has_content(&self, key: &str, entries: &[Item]) -> Result<bool> {
        let own_key = folder_key(key);
        let marker = entries.iter().find(|entry| entry.key == own_key);
        let may_have_content = |marker: &Item| !is_known_to_be_empty(&marker.metadata);
        if !self.is_object_store || key.is_empty() || !marker.is_some_and(may_have_content) {
            return Ok(false);
        }
        // opendal drops the length of such an object, and its operator refuses to read one.
        let start = self.call_with_retry(&own_key, |operator, key| async move {
            let reader = operator.service().read(operator.context(), &key, OpRead::new())?;
            reader.open((..).into()).await?.1.read().await
        });
        match start {
            Ok(start) => Ok(!start.is_empty() && start.to_bytes() != PLACEHOLDER),
            Err(error) if error.kind() == ErrorKind::Unavailable => Err(error),
            // Listing takes no right to read, and some stores list a folder that is no object.
            Err(_) => Ok(false),
        }
    }
}

/// The metadata of a marker that a listing has shown to be empty.
#[cfg(feature = "azblob")]
pub(super) fn empty_marker() -> opendal::Metadata {
    let mut marker = opendal::MetadataBuilder::dir();
    marker.content_md5(EMPTY_MD5[1]);
    marker.build()
}

fn is_known_to_be_empty(marker: &opendal::Metadata) -> bool {
    let is_empty =
        |md5: &str| EMPTY_MD5.iter().any(|empty| empty.eq_ignore_ascii_case(md5.trim_matches('"')));
    marker.etag().into_iter().chain(marker.content_md5()).any(is_empty)
}
