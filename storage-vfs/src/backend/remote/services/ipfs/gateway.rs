//! IPFS and IPNS, through a gateway.

use std::collections::HashSet;

use futures_util::{StreamExt, TryStreamExt, stream};
use http::Request;
use opendal::{HttpTransporter, Operator};

use super::blocks::{Child, children_in};
use crate::backend::remote::client::Client;
use crate::backend::remote::keys::{encode_key, folder_key, why_invalid};
use crate::backend::remote::lookup::Item;
use crate::backend::remote::requests::{endpoint, operator, transport};
use crate::backend::remote::service::{Connection, Service};
use crate::backend::remote::services::{env_var, name_and_root};
use crate::backend::url::Url;
use crate::error::{Error, ErrorKind, Result};

const LOOKUPS_IN_FLIGHT: usize = 8;

service_settings! {
    /// A folder on IPFS, read through a gateway: `ipfs://CID/folder` or `ipns://name/folder`.
    ///
    /// The gateway is trusted: content is not checked against its CID.
    ///
    /// ```
    /// use storage_vfs::remote::Ipfs;
    ///
    /// let site = Ipfs::new("example.com").ipns(true).endpoint("http://127.0.0.1:8080").open()?;
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct Ipfs {
        /// The address of the gateway. The default is `IPFS_GATEWAY`, or `http://127.0.0.1:8080`.
        endpoint: String,
        /// Whether the folder is given by an IPNS name, not a CID.
        ipns: bool,
    }
}

impl Ipfs {
    /// The settings for the folder with this CID or name.
    pub fn new(folder: impl Into<String>) -> Self {
        Self::at(folder)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        Ok(Self::new(&url.host).root(&url.path).ipns(url.scheme == "ipns"))
    }

    fn connect(self) -> Result<Connection> {
        let scheme = if self.ipns == Some(true) { "ipns" } else { "ipfs" };
        let (name, root) = name_and_root(scheme, &self.authority, self.root.as_deref())?;
        let gateway = self.endpoint.or_else(|| env_var(&["IPFS_GATEWAY"]));
        let gateway = endpoint(gateway.as_deref().unwrap_or("http://127.0.0.1:8080"))?;
        let top = format!("/{scheme}/{}", self.authority);
        let builder = opendal::services::Ipfs::default().endpoint(&gateway).root(&top);
        let connection = Connection::new(name, operator(builder, transport()?)?, root);
        Ok(connection.with_service(Gateway { url: gateway, top, transporter: transport()?.into() }))
    }
}

struct Gateway {
    url: String,
    /// `/ipfs/CID` or `/ipns/name`.
    top: String,
    transporter: HttpTransporter,
}

impl Gateway {
    /// The names in a folder, from its block and from those of its shards.
    fn names(&self, client: &Client, key: &str) -> Result<Vec<String>> {
        let (mut names, mut seen) = (Vec::new(), HashSet::new());
        let mut blocks = vec![format!("{}/{}", self.top, encode_key(&in_folder(key, "")))];
        while let Some(path) = blocks.pop() {
            let ask = || {
                let request = Request::get(format!("{}{path}", self.url));
                client.send(
                    &self.transporter,
                    request.header("accept", "application/vnd.ipld.raw"),
                    "",
                )
            };
            let block = match client.retry_policy.retry(ask) {
                Err(miss) if miss.is_not_found() && !seen.is_empty() => {
                    return Err(incomplete(client));
                }
                reply => reply?.into_body().to_bytes(),
            };
            let cause = || format!("{} answered with no folder's block", client.name);
            for child in
                children_in(&block).ok_or_else(|| Error::new(ErrorKind::InvalidData, cause()))?
            {
                match child {
                    Child::Named(name) => names.push(name),
                    Child::Shard(cid) if seen.insert(cid.clone()) => {
                        blocks.push(format!("/ipfs/{cid}"))
                    }
                    Child::Shard(_) => {}
                }
            }
        }
        Ok(names)
    }
}

impl Service for Gateway {
    /// opendal takes the links of a sharded folder for its names.
    fn list(&self, client: &Client, key: &str, _: bool) -> Result<Vec<Item>> {
        let mut items = Vec::new();
        for names in self.names(client, key)?.chunks(LOOKUPS_IN_FLIGHT * 8) {
            let described = client.call_with_retry(key, |operator, _| {
                let (key, names) = (key.to_owned(), stream::iter(names.to_vec()));
                let lookups = names.map(move |name| describe(operator.clone(), key.clone(), name));
                lookups.buffered(LOOKUPS_IN_FLIGHT).try_collect::<Vec<_>>()
            });
            items.extend(
                described.map_err(|it| if it.is_not_found() { incomplete(client) } else { it })?,
            );
        }
        Ok(items)
    }

    fn public_url(&self, key: &str) -> Option<String> {
        Some(format!("{}{}/{}", self.url, self.top, encode_key(key)))
    }
}

async fn describe(operator: Operator, folder: String, name: String) -> opendal::Result<Item> {
    // The listing will leave such a name out, and a lookup would not find it.
    if why_invalid(&name).is_some() || !storage_rules::path::is_valid_name(&name) {
        let key = in_folder(&folder, &name.replace('/', "\\"));
        return Ok(Item { key, metadata: opendal::MetadataBuilder::file(0).build() });
    }
    let key = in_folder(&folder, &name);
    let metadata = operator.stat(&key).await?;
    Ok(Item { key: if metadata.is_dir() { folder_key(&key) } else { key }, metadata })
}

fn in_folder(folder: &str, name: &str) -> String {
    if folder.is_empty() { name.into() } else { format!("{folder}/{name}") }
}

/// A folder that lacks a part is not a missing folder.
fn incomplete(client: &Client) -> Error {
    Error::new(ErrorKind::Unavailable, format!("{} lacks a part of the folder", client.name))
}
