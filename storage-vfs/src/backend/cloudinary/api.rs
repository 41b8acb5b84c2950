//! Calls to the Admin API, which reads, and the Upload API, which changes.

use reqwest::RequestBuilder;
use reqwest::multipart::Form;
use serde_json::Value;

use super::asset::Asset;
use super::ids::id_of;
use crate::backend::net::{RetryPolicy, http};
use crate::backend::web::{Reply, parse_address};
use crate::error::{Error, ErrorKind, Result};
use crate::path::VfsPath;
use crate::percent::escape;

const MAX_REPLY_LEN: u64 = 64 << 20;

#[derive(Clone)]
pub(super) struct Api {
    pub endpoint: String,
    pub cloud_name: String,
    pub resource_type: &'static str,
    pub key: String,
    pub secret: String,
    pub retry_policy: RetryPolicy,
}

impl Api {
    /// Those of `paths` that are assets. A miss is an empty list in a successful reply, so an
    /// outage is never taken for one.
    pub fn find(&self, paths: impl IntoIterator<Item = VfsPath>) -> Result<Vec<Asset>> {
        let ids: Vec<_> = paths.into_iter().filter_map(|path| id_of(&path)).collect();
        let mut assets = Vec::new();
        for ids in ids.chunks(100) {
            let ids: String =
                ids.iter().map(|id| format!("&public_ids%5B%5D={}", escape(id))).collect();
            assets.extend(self.page(&format!("max_results=100{ids}"))?.0);
        }
        Ok(assets)
    }

    pub fn has_any_below(&self, folder: &VfsPath) -> Result<bool> {
        Ok(!self.relative_to(folder, 10, |assets| !assets.is_empty())?.is_empty())
    }

    /// The assets at any depth below `folder`.
    pub fn all_below(&self, folder: &VfsPath) -> Result<Vec<Asset>> {
        self.relative_to(folder, 500, |_| false)
    }

    fn relative_to(
        &self,
        folder: &VfsPath,
        page_len: u32,
        is_enough: fn(&[Asset]) -> bool,
    ) -> Result<Vec<Asset>> {
        let (query, prefix) = match id_of(folder) {
            None => return Ok(Vec::new()),
            Some(_) if folder.is_root() => (format!("max_results={page_len}"), String::new()),
            Some(id) => (format!("max_results={page_len}&prefix={}%2F", escape(&id)), id + "/"),
        };
        let (mut assets, mut cursor) = self.page(&query)?;
        while let Some(from) = cursor.filter(|_| !is_enough(&assets)) {
            let (more, next) = self.page(&format!("{query}&next_cursor={}", escape(&from)))?;
            if next.as_ref() == Some(&from) {
                return Err(invalid_reply());
            }
            assets.extend(more);
            cursor = next;
        }
        // Nothing outside the folder may be listed in it, or removed with it.
        assets.retain(|asset| asset.id.starts_with(&prefix));
        Ok(assets)
    }

    fn page(&self, query: &str) -> Result<(Vec<Asset>, Option<String>)> {
        let action = format!("resources/{}/upload?context=true&{query}", self.resource_type);
        let get = || self.send(http::client()?.get(self.address(&action)?), 0);
        let page = self.retry_policy.retry(get)?;
        let assets = page["resources"].as_array().ok_or_else(invalid_reply)?;
        let cursor = page["next_cursor"].as_str().map(Into::into);
        Ok((assets.iter().filter_map(Asset::parse).collect(), cursor))
    }

    /// Prepares a call to the Upload API.
    pub fn post(&self, action: &str, form: Form) -> Result<RequestBuilder> {
        let address = self.address(&format!("{}/{action}", self.resource_type))?;
        Ok(http::client()?.post(address).multipart(form))
    }

    /// Sends, once, a request whose body is `len` bytes long.
    pub fn send(&self, request: RequestBuilder, len: usize) -> Result<Value> {
        let request = request.basic_auth(&self.key, Some(&self.secret));
        let mut reply = Reply::send(request, self.retry_policy.timeout_for(len as u64))?;
        let json = serde_json::from_slice::<Value>(&reply.bytes(MAX_REPLY_LEN)?);
        // An upload that takes long is answered with 200 at once, and with its error later.
        let message = json.as_ref().ok().and_then(|json| json["error"]["message"].as_str());
        if let Some(message) = message {
            let redact = |text: String, secret: &String| text.replace(secret, "…");
            let secrets = [&self.secret, &self.key].into_iter().filter(|secret| !secret.is_empty());
            let message = secrets.fold(message.to_owned(), redact);
            return Err(reply.status_error_with(&format!(": {message}")));
        } else if !reply.status.is_success() {
            return Err(reply.status_error());
        }
        json.map_err(|_| invalid_reply())
    }

    fn address(&self, action: &str) -> Result<reqwest::Url> {
        let address = format!("{}/v1_1/{}/{action}", self.endpoint, escape(&self.cloud_name));
        parse_address(&address, "the endpoint")
    }
}

pub(super) fn invalid_reply() -> Error {
    Error::new(ErrorKind::InvalidData, "the reply is not one of Cloudinary's API")
}
