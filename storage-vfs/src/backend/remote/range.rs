//! Asking an object store for a range of a folder's keys.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures_util::TryStreamExt;
use http::uri::InvalidUri;
use http::{Request, Response};
use opendal::raw::{Operation, new_request_build_error, percent_encode_path};
use opendal::{Buffer, HttpBody, HttpTransport, HttpTransporter, Operator};
use storage_rules::unicode::nfd;

use super::client::Client;
use super::lookup::{Item, listing_from};
use crate::error::Result;
use crate::path::VfsPath;
use crate::provider::Listing;
use crate::provider::range::{Coverage, NameRange};

/// The most keys that S3 and compatible services give in one reply.
const MAX_KEYS: usize = 1000;

/// From this letter on, a service that compares UTF-16 has another order than ours.
const UTF16_ORDER_DIFFERS: char = '\u{E000}';

/// It takes a key to start after, as `marker`, but opendal does not pass one on.
const OBS: &str = "obs";

impl Client {
    /// `None` if the service can only list whole folders.
    pub fn list_range(&self, path: &VfsPath, range: &Arc<NameRange>) -> Result<Option<Listing>> {
        let key = self.key(path)?;
        let folder = if key.is_empty() { String::new() } else { format!("{key}/") };
        let found = RangeListing::new(folder, range.clone());
        if !self.is_within_key_limit(&found.prefix()) {
            return Ok(None);
        }
        let Some(found) = self.service.list_range(self, found)? else { return Ok(None) };
        if found.items.is_empty() && !path.is_ascii() {
            // Only after `NotFound` does the handle try the folder's other Unicode form.
            self.stat(path)?;
        }
        range.report(found.coverage);
        // The keys `a` and `a/b` can both exist. Were the file to hide the folder, `a/b` would be
        // listed or not depending on where a page ends.
        let (folders, files): (Vec<_>, Vec<_>) =
            found.items.into_iter().partition(|item| item.key.ends_with('/'));
        let mut listing = listing_from(&key, &files);
        listing.items.extend(listing_from(&key, &folders).items);
        Ok(Some(listing))
    }

    /// For the services that can start a listing after a key.
    pub fn list_after(&self, empty: RangeListing) -> Result<Option<RangeListing>> {
        if !self.is_object_store || !(self.capability.list_with_start_after || self.scheme() == OBS)
        {
            return Ok(None);
        }
        let listed = self.call_with_retry(&empty.folder, |operator, folder| {
            fill(RangeListing::new(empty.folder.clone(), empty.range.clone()), operator, folder)
        });
        listed.map(Some).map_err(|error| self.listing_error(error))
    }
}

/// opendal gives each reply's folders before its files. So nothing is missing up to a file, but up
/// to a folder only once its reply has ended.
///
/// The service is given the folder and a key to start after, but not the names' prefix: SeaweedFS
/// loses keys between two replies if a prefix ends within a name.
async fn fill(
    mut found: RangeListing,
    operator: Operator,
    folder: String,
) -> opendal::Result<RangeListing> {
    let after = found.start_after();
    // GCS counts the key that it starts at.
    let size =
        found.reply_size() + usize::from(after.is_some() && operator.info().scheme() == "gcs");
    let (after, marker) = match operator.info() {
        info if info.scheme() == OBS => (None, after.map(|key| info.root()[1..].to_owned() + &key)),
        _ => (after, None),
    };
    let (context, replies) = (operator.base_context().clone(), Arc::<AtomicUsize>::default());
    let inner = context.http_transport().clone();
    let transport = ListTransport { inner, replies: replies.clone(), marker };
    let operator =
        operator.with_context(context.with_http_transport(HttpTransporter::new(transport)));
    let mut lister = operator.lister_with(&folder).limit(size.min(MAX_KEYS));
    if let Some(key) = after {
        lister = lister.start_after(&key);
    }
    let mut lister = lister.await?;
    let (prefix, mut is_past_prefix) = (found.prefix(), false);
    while let Some(entry) = lister.try_next().await? {
        let starts_reply = replies.swap(0, Relaxed) > 0;
        if starts_reply && (is_past_prefix || found.end_after_reply()) {
            break;
        }
        let (key, metadata) = entry.into_parts();
        let is_file = !key.ends_with('/');
        let name = key.trim_end_matches('/');
        if name > prefix.as_str() && !name.starts_with(&prefix) {
            is_past_prefix = true;
            if is_file {
                break;
            }
        } else if found.add(Item { key, metadata }) && is_file && found.end_at_last() {
            break;
        }
    }
    Ok(found)
}

/// Does for a listing's requests what opendal does not offer.
struct ListTransport {
    inner: HttpTransporter,
    /// Counts the replies, so that the caller can tell where one ends.
    replies: Arc<AtomicUsize>,
    /// The key that OBS starts after. Its signature does not cover this parameter.
    marker: Option<String>,
}

impl HttpTransport for ListTransport {
    async fn fetch(&self, mut request: Request<Buffer>) -> opendal::Result<Response<HttpBody>> {
        if request.extensions().get() == Some(&Operation::List) {
            self.replies.fetch_add(1, Relaxed);
            let url = request.uri().to_string();
            if let Some(marker) = self.marker.as_ref().filter(|_| !url.contains("&marker=")) {
                let url = format!("{url}&marker={}", percent_encode_path(marker)).parse();
                *request.uri_mut() =
                    url.map_err(|error: InvalidUri| new_request_build_error(error.into()))?;
            }
        }
        self.inner.fetch(request).await
    }
}

/// What a service has listed of a range so far, in the order that it came.
pub(super) struct RangeListing {
    /// The folder's key with its slash, or nothing at the top.
    folder: String,
    pub range: Arc<NameRange>,
    pub coverage: Coverage,
    items: Vec<Item>,
    /// How many of `items` are outside the range.
    others: usize,
}

impl RangeListing {
    fn new(folder: String, range: Arc<NameRange>) -> Self {
        Self { folder, range, coverage: Coverage::default(), items: Vec::new(), others: 0 }
    }

    /// What the keys start with, whichever way their accents are spelled.
    pub fn prefix(&self) -> String {
        let (wanted, other) = (&self.range.prefix, nfd(&self.range.prefix));
        let shared = wanted.chars().zip(other.chars()).take_while(|(a, b)| a == b);
        // A reply repeats the prefix, and XML cannot hold a control character.
        let is_safe = |c: &char| !c.is_control() && *c < UTF16_ORDER_DIFFERS;
        let shared: String = shared.map(|(c, _)| c).take_while(is_safe).collect();
        // opendal would trim white space, and some services take `.` and `..` for steps of a path.
        format!(
            "{}{}",
            self.folder,
            shared.trim_end_matches(|c: char| c == '.' || c.is_whitespace())
        )
    }

    /// The range's start, or a key just before the prefix if that is later.
    fn start_after(&self) -> Option<String> {
        let mut start = self.prefix().split_off(self.folder.len());
        if let Some(last) = start.pop() {
            let previous = ('\0'..last).rev().find(|c| !c.is_control() && *c != '/');
            start.extend(previous.into_iter().flat_map(|previous| [previous, '~']));
        }
        let start = start.max(self.range.after.clone());
        (!start.is_empty()).then(|| format!("{}{start}", self.folder))
    }

    /// How many keys to ask for at once.
    fn reply_size(&self) -> usize {
        // With a shorter prefix than the range's, any number of keys may not match.
        let is_exact = self.prefix().len() == self.folder.len() + self.range.prefix.len();
        if is_exact { self.range.limit().min(MAX_KEYS) } else { MAX_KEYS }
    }

    /// Adds `item` if it is a direct child of the folder, and says whether it is.
    pub fn add(&mut self, item: Item) -> bool {
        let Some(name) = self.name_of(&item) else { return false };
        self.others += usize::from(!self.range.contains(name));
        self.items.push(item);
        true
    }

    /// How many more entries the range asks for.
    pub fn remaining(&self) -> usize {
        self.range.limit().saturating_sub(self.items.len() - self.others)
    }

    /// Ends the listing if it has enough, and says whether it has. Call it between two replies.
    pub fn end_after_reply(&mut self) -> bool {
        self.remaining() == 0 && self.end_at(self.greatest().map(String::from))
    }

    fn end_at_last(&mut self) -> bool {
        let last = self.items.last().and_then(|last| self.name_of(last));
        self.remaining() == 0 && self.end_at(last.map(String::from))
    }

    fn end_at(&mut self, name: Option<String>) -> bool {
        let mut name = name.unwrap_or_default();
        name.truncate(name.find(|letter| letter >= UTF16_ORDER_DIFFERS).unwrap_or(name.len()));
        self.coverage.complete_to = Some(name).filter(|name| *name > self.range.after);
        self.coverage.complete_to.is_some()
    }

    /// Notes the service's marker for what follows all that it has listed.
    #[cfg(feature = "azblob")]
    pub fn mark(&mut self, marker: &str) {
        let mark = self.greatest().map(|name| (name.to_owned(), marker.to_owned()));
        self.coverage.markers.extend(mark);
    }

    fn greatest(&self) -> Option<&str> {
        self.items.iter().filter_map(|item| self.name_of(item)).max()
    }

    fn name_of<'a>(&self, item: &'a Item) -> Option<&'a str> {
        let name = item.key.strip_prefix(&self.folder)?;
        Some(name.strip_suffix('/').unwrap_or(name))
            .filter(|name| !name.is_empty() && !name.contains('/'))
    }
}
