//! Listing blobs with their metadata, which alone tells a folder's marker from an empty file.

use std::collections::HashMap;

use http::Method;
use opendal::raw::{Operation, Timestamp, percent_decode_path};
use opendal::{HttpTransporter, MetadataBuilder};
use serde::Deserialize;

use super::account::request;
use crate::backend::remote::client::Client;
use crate::backend::remote::keys::folder_key;
use crate::backend::remote::lookup::{Item, folder};
use crate::backend::remote::markers::empty_marker;
use crate::backend::remote::range::RangeListing;
use crate::error::{ErrorKind, Result};
use crate::percent::escape;

/// Every page of what is in the folder `key` of the container at `url`.
pub(super) fn list(
    client: &Client,
    transporter: &HttpTransporter,
    url: &str,
    key: &str,
    recursive: bool,
) -> Result<Vec<Item>> {
    let prefix = if key.is_empty() { String::new() } else { folder_key(key) };
    let url = listing_url(url, &prefix, recursive);
    let (mut items, mut marker) = (Vec::new(), String::new());
    loop {
        let page;
        (page, marker) = fetch(client, transporter, &url, &marker)?;
        items.extend(page);
        if marker.is_empty() {
            return Ok(items);
        }
    }
}

/// Azure starts at a marker that it has given, not at a name.
pub(super) fn list_range(
    client: &Client,
    transporter: &HttpTransporter,
    url: &str,
    mut found: RangeListing,
) -> Result<RangeListing> {
    const MAX_RESULTS: usize = 5000;
    let (url, range) = (listing_url(url, &found.prefix(), false), found.range.clone());
    let fetch = |marker: &str, count: usize| {
        fetch(
            client,
            transporter,
            &format!("{url}&maxresults={}", count.clamp(1, MAX_RESULTS)),
            marker,
        )
    };
    // The first reply ends where the caller will stop, so that its marker starts the next page.
    let (mut page, mut marker) = match range.marker.as_deref().map(|it| fetch(it, range.count)) {
        Some(Err(error)) if error.kind() == ErrorKind::Unavailable => return Err(error),
        Some(Ok(first)) => first,
        // The marker may have been refused, and the start of the folder needs none.
        _ => fetch("", range.count)?,
    };
    let mut passed = 0;
    loop {
        let remained = found.remaining();
        page.into_iter().for_each(|item| _ = found.add(item));
        if marker.is_empty() {
            return Ok(found);
        }
        found.mark(&marker);
        if found.end_after_reply() {
            return Ok(found);
        }
        // While a reply has nothing in the range, each next one is twice as large.
        passed =
            if found.remaining() == remained { (passed * 2).clamp(100, MAX_RESULTS) } else { 0 };
        (page, marker) = fetch(&marker, found.remaining().saturating_add(passed))?;
    }
}

fn listing_url(container: &str, prefix: &str, recursive: bool) -> String {
    let mut url = format!("{container}?restype=container&comp=list&include=metadata");
    if !prefix.is_empty() {
        url = format!("{url}&prefix={}", escape(prefix));
    }
    if !recursive {
        url.push_str("&delimiter=%2F");
    }
    url
}

/// One reply's items, and the marker of the next. There is an empty marker at either end.
fn fetch(
    client: &Client,
    transporter: &HttpTransporter,
    url: &str,
    marker: &str,
) -> Result<(Vec<Item>, String)> {
    let url =
        if marker.is_empty() { url.to_owned() } else { format!("{url}&marker={}", escape(marker)) };
    let ask = || request(Method::GET, &url).extension(Operation::List);
    let reply = client.retry_policy.retry(|| client.send(transporter, ask(), ""));
    let reply = reply.map_err(|error| client.listing_error(error))?;
    let Page { blobs, next_marker } = client.parse_xml(&reply.into_body().to_vec())?;
    let folders =
        blobs.blob_prefix.into_iter().map(|it| Item { key: it.name.text(), metadata: folder() });
    Ok((folders.chain(blobs.blob.into_iter().map(Blob::into_item)).collect(), next_marker))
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
            return Item {
                key,
                metadata: if properties.len == 0 { empty_marker() } else { folder() },
            };
        } else if properties.len == 0 && metadata.iter().any(is_mark) {
            return Item { key: folder_key(&key), metadata: empty_marker() };
        }
        let mut file = MetadataBuilder::file(properties.len);
        file.etag(properties.etag).content_type(properties.content_type);
        if let Ok(time) = Timestamp::parse_rfc2822(&properties.last_modified) {
            file.last_modified(time);
        }
        Item { key, metadata: file.build() }
    }
}
