//! The mutable file system of an IPFS node.

use std::io::Read;

use http::Request;
use opendal::raw::{FormDataPart, Multipart};
use opendal::{HttpTransporter, MetadataBuilder};
use serde_json::Value;

use crate::backend::remote::client::Client;
use crate::backend::remote::lookup::Item;
use crate::backend::remote::requests::{endpoint, operator, transport};
use crate::backend::remote::service::{Connection, Service};
use crate::backend::remote::services::root_folder;
use crate::backend::url::Url;
use crate::error::{Error, ErrorKind, Result};
use crate::percent::escape;

const PART_SIZE: u64 = 8 << 20;
/// The `Type` of a listed folder.
const FOLDER: u64 = 1;

service_settings! {
    /// A folder in the mutable file system of a Kubo node: `ipmfs:/folder`.
    ///
    /// ```
    /// use storage_vfs::remote::IpfsMfs;
    ///
    /// let node = IpfsMfs::new().root("site").endpoint("http://127.0.0.1:5001").open()?;
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct IpfsMfs {
        /// The address of the node's RPC API. The default is `http://127.0.0.1:5001`.
        endpoint: String,
    }
}

impl Default for IpfsMfs {
    fn default() -> Self {
        Self::new()
    }
}

impl IpfsMfs {
    /// The settings for the node on this machine.
    pub fn new() -> Self {
        Self::at("")
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        Ok(Self::new().root(format!("{}/{}", url.host, url.path)))
    }

    fn connect(self) -> Result<Connection> {
        let root = root_folder(self.root.as_deref())?;
        let url = endpoint(self.endpoint.as_deref().unwrap_or("http://127.0.0.1:5001"))?;
        let operator = operator(opendal::services::Ipmfs::default().endpoint(&url), transport()?)?;
        let mut connection = Connection::new(format!("ipmfs:/{root}"), operator, root);
        connection.capability.rename = true;
        Ok(connection.with_service(Node { url, transporter: transport()?.into() }))
    }
}

/// opendal cannot make, list or remove folders here, rename, or write in parts.
struct Node {
    url: String,
    transporter: HttpTransporter,
}

impl Node {
    fn command(&self, name: &str, key: &str, options: &str) -> http::request::Builder {
        Request::post(format!("{}/api/v0/files/{name}?arg=/{}&{options}", self.url, escape(key)))
    }
}

impl Service for Node {
    fn list(&self, client: &Client, key: &str, _: bool) -> Result<Vec<Item>> {
        let ask = || client.send(&self.transporter, self.command("ls", key, "long=true"), "");
        let reply = client.retry_policy.retry(ask)?.into_body().to_bytes();
        let item = |entry: &Value| {
            let key =
                format!("{key}/{}", entry["Name"].as_str()?).trim_start_matches('/').to_owned();
            if entry["Type"] == FOLDER {
                return Some(Item { key: key + "/", metadata: MetadataBuilder::dir().build() });
            }
            let mut file = MetadataBuilder::file(entry["Size"].as_u64()?);
            file.etag(entry["Hash"].as_str()?);
            Some(Item { key, metadata: file.build() })
        };
        let items = serde_json::from_slice(&reply).ok().and_then(|reply: Value| {
            match reply.get("Entries")? {
                Value::Null => Some(Vec::new()),
                entries => entries.as_array()?.iter().map(item).collect(),
            }
        });
        let cause = || format!("{} answered with no listing", client.name);
        items.ok_or_else(|| Error::new(ErrorKind::InvalidData, cause()))
    }

    fn create_dir(&self, client: &Client, key: &str) -> Result<()> {
        let make =
            || client.send(&self.transporter, self.command("mkdir", key, "parents=true"), "");
        client.retry_policy.retry(make).map(drop)
    }

    fn remove_dir(&self, client: &Client, key: &str) -> Result<()> {
        let remove =
            || client.send(&self.transporter, self.command("rm", key, "recursive=true"), "");
        client.retry_policy.retry_throttled(remove).map(drop)
    }

    fn upload(&self, client: &Client, key: &str, content: &mut dyn Read, len: u64) -> Result<()> {
        for offset in (0..len.max(1)).step_by(PART_SIZE as usize) {
            let mut part = vec![0; PART_SIZE.min(len - offset) as usize];
            content.read_exact(&mut part)?;
            let options = format!("create=true&truncate={}&offset={offset}", offset == 0);
            let form = Multipart::new().part(FormDataPart::new("data").content(part));
            let form = form.apply(Request::post("/")).map_err(|error| client.map_error(error))?;
            let request = self.command("write", key, &options);
            let request = request.header("content-type", &form.headers()["content-type"]);
            client.send(&self.transporter, request, form.into_body())?;
        }
        Ok(())
    }

    fn rename(&self, client: &Client, from: &str, to: &str, _: bool) -> Result<()> {
        let target = format!("arg=/{}", escape(to));
        client.send(&self.transporter, self.command("mv", from, &target), "").map(drop)
    }
}
