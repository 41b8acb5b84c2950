//! Asking an object store for a range of a folder's keys.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures_util::TryStreamExt;
use http::{Request, Response};
use opendal::raw::Operation;
use opendal::{Buffer, HttpBody, HttpTransport, HttpTransporter, Operator};
use storage_rules::unicode::nfd;

use super::client::Client;
use super::looking::{Item, listing_from};
use crate::error::Result;
use crate::path::VfsPath;
use crate::provider::Listing;
use crate::provider::range::{Extent, NameRange};

/// The most keys that S3 and its like give in one reply.
const LARGEST_PAGE: usize = 1000;

impl Client {
    /// `None` if the service can only list whole folders.
    pub fn list_range(&self, path: &VfsPath, range: &Arc<NameRange>) -> Result<Option<Listing>> {
        let key = self.key(path)?;
        let folder = if key.is_empty() { String::new() } else { format!("{key}/") };
        let found = Found::new(folder, range.clone());
        let Some(found) = self.service.list_range(self, found)? else { return Ok(None) };
        range.report(found.extent);
        Ok(Some(listing_from(&key, &found.items).part_of(range)))
    }

    /// For the services that opendal can tell where to start.
    pub fn list_after(&self, empty: Found) -> Result<Option<Found>> {
        if !self.is_object_store || !self.can.list_with_start_after {
            return Ok(None);
        }
        let listed = self.retrying(&empty.prefix(), |operator, prefix| {
            fill(Found::new(empty.folder.clone(), empty.range.clone()), operator, prefix)
        });
        listed.map(Some).map_err(|error| self.listing_error(error))
    }
}

/// opendal gives each reply's folders before its files. So nothing is missing up to a file, but up
/// to a folder only once its reply has ended.
async fn fill(mut found: Found, operator: Operator, prefix: String) -> opendal::Result<Found> {
    let (context, replies) = (operator.base_context().clone(), Arc::<AtomicUsize>::default());
    let counter = ReplyCounter { inner: context.http_transport().clone(), count: replies.clone() };
    let operator =
        operator.with_context(context.with_http_transport(HttpTransporter::new(counter)));
    let mut lister = operator.lister_with(&prefix).limit(found.range.limit().min(LARGEST_PAGE));
    if !found.range.after.is_empty() {
        lister = lister.start_after(&format!("{}{}", found.folder, found.range.after));
    }
    let mut lister = lister.await?;
    while let Some(entry) = lister.try_next().await? {
        let starts_reply = replies.swap(0, Relaxed) > 0;
        if starts_reply && found.end_after_reply() {
            break;
        }
        let (key, metadata) = entry.into_parts();
        let is_file = !key.ends_with('/');
        if found.add(Item { key, metadata }) && is_file && found.end_at_last() {
            break;
        }
    }
    Ok(found)
}

/// Tells where one reply ends, which opendal hides.
struct ReplyCounter {
    inner: HttpTransporter,
    count: Arc<AtomicUsize>,
}

impl HttpTransport for ReplyCounter {
    async fn fetch(&self, request: Request<Buffer>) -> opendal::Result<Response<HttpBody>> {
        if request.extensions().get() == Some(&Operation::List) {
            self.count.fetch_add(1, Relaxed);
        }
        self.inner.fetch(request).await
    }
}

/// What a service has listed of a range so far, in the order that it came.
pub(super) struct Found {
    /// The folder's key with its slash, or nothing at the top.
    folder: String,
    pub range: Arc<NameRange>,
    pub extent: Extent,
    items: Vec<Item>,
    /// How many of `items` are outside the range.
    others: usize,
}

impl Found {
    fn new(folder: String, range: Arc<NameRange>) -> Self {
        Self { folder, range, extent: Extent::default(), items: Vec::new(), others: 0 }
    }

    /// What the keys start with, whichever way their accents are spelled.
    pub fn prefix(&self) -> String {
        let (wanted, other) = (&self.range.prefix, nfd(&self.range.prefix));
        let shared = wanted.chars().zip(other.chars()).take_while(|(a, b)| a == b);
        let shared: String = shared.map(|(letter, _)| letter).collect();
        // opendal would trim it.
        format!("{}{}", self.folder, shared.trim_end())
    }

    /// Takes it, and says so, if it lies right in the folder.
    pub fn add(&mut self, item: Item) -> bool {
        let Some(name) = self.name_of(&item) else { return false };
        self.others += usize::from(!self.range.holds(name));
        self.items.push(item);
        true
    }

    /// How many more entries the range asks for.
    pub fn lacking(&self) -> usize {
        self.range.limit().saturating_sub(self.items.len() - self.others)
    }

    /// Ends the listing if it has enough, and says whether it has. Call it between two replies.
    pub fn end_after_reply(&mut self) -> bool {
        self.lacking() == 0 && self.end_at(self.greatest().map(String::from))
    }

    fn end_at_last(&mut self) -> bool {
        let last = self.items.last().and_then(|last| self.name_of(last));
        self.lacking() == 0 && self.end_at(last.map(String::from))
    }

    fn end_at(&mut self, name: Option<String>) -> bool {
        let mut name = name.unwrap_or_default();
        // From U+E000 on, a service that compares UTF-16 has another order than ours.
        name.truncate(name.find(|letter| letter >= '\u{E000}').unwrap_or(name.len()));
        self.extent.complete_to = Some(name).filter(|name| *name > self.range.after);
        self.extent.complete_to.is_some()
    }

    /// Notes the service's marker for what follows all that it has listed.
    #[cfg(feature = "azblob")]
    pub fn mark(&mut self, marker: &str) {
        let mark = self.greatest().map(|name| (name.to_owned(), marker.to_owned()));
        self.extent.markers.extend(mark);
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
