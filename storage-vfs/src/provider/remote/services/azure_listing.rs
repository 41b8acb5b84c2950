//! Listing blobs with their metadata, which alone tells a folder's marker from an empty file.

use std::collections::HashMap;

use http::Method;
use opendal::raw::{Operation, Timestamp, percent_decode_path};
use opendal::{HttpTransporter, MetadataBuilder};
use serde::Deserialize;

use super::azure_account::request;
use crate::Result;
use crate::provider::remote::client::Client;
use crate::provider::remote::keys::folder_key;
use crate::provider::remote::looking::{Item, folder};
use crate::url::escape;

/// Every page of what is in the folder `key` of the container at `url`.
pub(super) fn list(
    client: &Client,
    via: &HttpTransporter,
    url: &str,
    key: &str,
    recursive: bool,
) -> Result<Vec<Item>> {
    let mut url = format!("{url}?restype=container&comp=list&include=metadata");
    if !key.is_empty() {
        url = format!("{url}&prefix={}", escape(&folder_key(key)));
    }
    if !recursive {
        url.push_str("&delimiter=%2F");
    }
    let (mut items, mut marker) = (Vec::new(), String::new());
    loop {
        let ask = || request(Method::GET, &format!("{url}{marker}")).extension(Operation::List);
        let reply = client.patience.retry(|| client.send(via, ask(), ""));
        let reply = reply.map_err(|error| client.listing_error(error))?;
        let Page { blobs, next_marker } = client.parse_xml(&reply.into_body().to_vec())?;
        let folders = blobs
            .blob_prefix
            .into_iter()
            .map(|it| Item { key: it.name.text(), metadata: folder() });
        items.extend(folders.chain(blobs.blob.into_iter().map(Blob::into_item)));
        if next_marker.is_empty() {
            return Ok(items);
        }
        marker = format!("&marker={}", escape(&next_marker));
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Page {
    blobs: Blobs,
    #[serde(default)]
    next_marker: String,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Blobs {
    blob: Vec<Blob>,
    blob_prefix: Vec<Blob>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Blob {
    name: Name,
    properties: Properties,
    metadata: HashMap<String, String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Name {
    /// Set for a name that XML cannot hold.
    #[serde(rename = "@Encoded")]
    is_encoded: bool,
    #[serde(rename = "$text")]
    text: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Properties {
    #[serde(rename = "Content-Length")]
    len: u64,
    #[serde(rename = "Content-Type")]
    content_type: String,
    #[serde(rename = "Last-Modified")]
    last_modified: String,
    #[serde(rename = "Etag")]
    etag: String,
}

impl Name {
    fn text(self) -> String {
        if self.is_encoded { percent_decode_path(&self.text) } else { self.text }
    }
}

impl Blob {
    fn into_item(self) -> Item {
        let Self { name, properties, metadata } = self;
        let is_mark = |(name, value): (&String, &String)| {
            name.eq_ignore_ascii_case("hdi_isfolder") && value.eq_ignore_ascii_case("true")
        };
        let key = name.text();
        if key.ends_with('/') {
            return Item { key, metadata: folder() };
        } else if properties.len == 0 && metadata.iter().any(is_mark) {
            return Item { key: folder_key(&key), metadata: folder() };
        }
        let mut file = MetadataBuilder::file(properties.len);
        file.etag(properties.etag).content_type(properties.content_type);
        if let Ok(time) = Timestamp::parse_rfc2822(&properties.last_modified) {
            file.last_modified(time);
        }
        Item { key, metadata: file.build() }
    }
}
