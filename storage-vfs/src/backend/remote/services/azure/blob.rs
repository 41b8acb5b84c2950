//! Azure Blob Storage.

use std::time::{Duration, SystemTime};

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::{Method, Request};
use opendal::raw::Timestamp;
use opendal::{Buffer, HttpTransporter, Metadata};
use ring::hmac;

use super::account::{Account, AccountSettings, VERSION, request};
use super::listing;
use crate::backend::remote::client::Client;
use crate::backend::remote::keys::{encode_key, folder_key};
use crate::backend::remote::lookup::Item;
use crate::backend::remote::range::RangeListing;
use crate::backend::remote::requests::{headers_named, operator, transport};
use crate::backend::remote::service::{Connection, Service, add_headers};
use crate::backend::remote::services::{headers_of, name_and_root};
use crate::backend::remote::transport::api_operation;
use crate::backend::url::Url;
use crate::error::{Error, ErrorKind, Result, found, invalid};
use crate::metadata::{Attributes, ContentHeaders};
use crate::percent::escape;

/// Azure clears each property that a change leaves out.
const KEPT_PROPERTIES: [&str; 4] =
    ["content-disposition", "content-encoding", "content-language", "content-md5"];
const COPY_POLL: Duration = Duration::from_millis(250);

service_settings! {
    /// A container on Azure Blob Storage: `azblob://container/folder`.
    ///
    /// Without a key or token, it reads `AZURE_STORAGE_CONNECTION_STRING`, or
    /// `AZURE_STORAGE_ACCOUNT` with `AZURE_STORAGE_KEY` or `AZURE_STORAGE_SAS_TOKEN`, and then
    /// tries the variables of an Entra application.
    ///
    /// ```
    /// use storage_vfs::{Vfs, remote::AzureBlob};
    ///
    /// let container = AzureBlob::new("assets").connection_string("UseDevelopmentStorage=true");
    /// assert_eq!(Vfs::new(container.open()?).info().name(), "azblob://assets");
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct AzureBlob {
        /// A connection string, as the portal shows it. Other settings win over its fields.
        connection_string: String,
        /// The name of the storage account.
        account_name: String,
        /// The account's key, in base64. Only a key can sign URLs.
        account_key: String,
        /// A shared access signature.
        sas_token: String,
        /// The address of the account, if not `https://{account_name}.blob.core.windows.net`.
        endpoint: String,
        /// Whether requests go unsigned, as a public container allows.
        anonymous: bool,
        /// Whether to ask for the machine's managed identity, when nothing else is set.
        instance_credentials: bool,
    }
}

impl AzureBlob {
    /// The settings for `container`.
    pub fn new(container: impl Into<String>) -> Self {
        Self::at(container)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        Ok(Self::new(&url.host).root(&url.path))
    }

    fn connect(self) -> Result<Connection> {
        let (name, root) = name_and_root("azblob", &self.authority, self.root.as_deref())?;
        let Self { account_key: key, sas_token, endpoint, .. } = self;
        let account = AccountSettings { name: self.account_name, key, sas_token, endpoint }
            .complete(self.connection_string.as_deref(), "blob")?;
        let transporter = match self.anonymous {
            Some(true) => transport()?.with_custom_prefix("x-ms-meta-").into(),
            _ => account.transport(self.instance_credentials == Some(true))?,
        };
        let builder = opendal::services::Azblob::default().container(&self.authority);
        let builder = builder.endpoint(&account.endpoint).skip_signature();
        let mut connection = Connection::new(name, operator(builder, transporter.clone())?, root);
        connection.secrets = account.secrets();
        connection.keeps_attributes = true;
        // opendal leaves the token off a copy's source.
        connection.capability.copy = account.sas_token.is_none();
        Ok(connection.with_service(Container { name: self.authority, account, transporter }))
    }
}

struct Container {
    name: String,
    account: Account,
    transporter: HttpTransporter,
}

impl Container {
    fn url(&self) -> String {
        format!("{}/{}", self.account.endpoint, self.name)
    }

    fn url_of(&self, key: &str) -> String {
        format!("{}/{}", self.url(), encode_key(key))
    }
}

impl Service for Container {
    fn list(&self, client: &Client, key: &str, recursive: bool) -> Result<Vec<Item>> {
        listing::list(client, &self.transporter, &self.url(), key, recursive)
    }

    fn list_range(&self, client: &Client, found: RangeListing) -> Result<Option<RangeListing>> {
        listing::list_range(client, &self.transporter, &self.url(), found).map(Some)
    }

    fn create_bucket(&self, client: &Client) -> Result<()> {
        let url = format!("{}?restype=container", self.url());
        client
            .retry_policy
            .retry(|| client.send(&self.transporter, request(Method::PUT, &url), ""))
            .map(drop)
    }

    /// A folder may be marked by a blob named `key`, by one named `key/`, or by both.
    fn remove_dir(&self, client: &Client, key: &str) -> Result<()> {
        let ask = || client.send(&self.transporter, request(Method::HEAD, &self.url_of(key)), "");
        let blob = found(client.retry_policy.retry(ask))?;
        let mark = blob.as_ref().and_then(|blob| blob.headers().get("x-ms-meta-hdi_isfolder"));
        if mark.is_some_and(|mark| mark.as_bytes().eq_ignore_ascii_case(b"true")) {
            client.delete_keys(vec![key.to_owned()])?;
        }
        client.delete_keys(vec![folder_key(key)])
    }

    fn describe_upload(&self, request: &mut Request<Buffer>, headers: &ContentHeaders) {
        if matches!(api_operation(request), "PutBlob" | "PutBlockList") {
            add_headers(request, "x-ms-blob-", headers);
        }
    }

    fn await_copy(&self, client: &Client, key: &str) -> Result<()> {
        loop {
            let ask =
                || client.send(&self.transporter, request(Method::HEAD, &self.url_of(key)), "");
            let reply = client.retry_policy.retry(ask)?;
            match reply.headers().get("x-ms-copy-status").map(|status| status.as_bytes()) {
                Some(b"pending") => std::thread::sleep(COPY_POLL),
                Some(b"success") | None => return Ok(()),
                Some(_) => {
                    client.delete_keys(vec![key.to_owned()])?;
                    let cause = format!("{} gave the copy up", client.name);
                    return Err(Error::new(ErrorKind::Other, cause));
                }
            }
        }
    }

    fn set_attributes(
        &self,
        client: &Client,
        key: &str,
        version: &Metadata,
        to: &Attributes,
    ) -> Result<()> {
        let send = |method: Method, query: &str, etag: &str, headers: &[(String, &[u8])]| {
            let url = format!("{}{query}", self.url_of(key));
            client.retry_policy.retry(|| {
                let request = request(method.clone(), &url).header("if-match", etag);
                let request =
                    headers.iter().fold(request, |it, (name, value)| it.header(name, *value));
                client.send(&self.transporter, request, "")
            })
        };
        let etag = version.etag().unwrap_or("*");
        let kept = headers_named(send(Method::HEAD, "", etag, &[])?.headers(), &KEPT_PROPERTIES);
        let kept = kept.iter().map(|(name, value)| (format!("x-ms-blob-{name}"), value.as_bytes()));
        let new =
            headers_of(to, "x-ms-blob-", "x-ms-meta-").map(|(name, it)| (name, it.as_bytes()));
        let (custom, properties): (Vec<_>, Vec<_>) =
            new.chain(kept).partition(|(name, _)| name.starts_with("x-ms-meta-"));
        // The part that Azure may refuse goes first, so that a refusal changes nothing.
        let reply = send(Method::PUT, "?comp=metadata", etag, &custom)?;
        let etag = reply.headers().get("etag").and_then(|etag| etag.to_str().ok());
        send(Method::PUT, "?comp=properties", etag.unwrap_or("*"), &properties).map(drop)
    }

    fn public_url(&self, key: &str) -> Option<String> {
        Some(self.url_of(key))
    }

    /// A service SAS. The one that opendal makes also allows writing, and always lasts an hour.
    fn signed_url(
        &self,
        _: &Client,
        key: &str,
        lifetime: Duration,
        disposition: Option<&str>,
    ) -> Result<Option<String>> {
        let secret = self.account.key.as_ref().and_then(|key| BASE64_STANDARD.decode(key).ok());
        let (Some(account), Some(secret)) = (&self.account.name, secret) else { return Ok(None) };
        let expiry = expiry(lifetime).ok_or_else(|| invalid("the URL's lifetime is too long"))?;
        let resource = format!("/blob/{account}/{}/{key}", self.name);
        let disposition = disposition.unwrap_or_default();
        // Permissions, start, expiry, resource, policy, address, protocol, version, kind of
        // resource, snapshot, encryption scope, and five headers of the reply.
        let signed =
            format!("r\n\n{expiry}\n{resource}\n\n\n\n{VERSION}\nb\n\n\n\n{disposition}\n\n\n");
        let signature = hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &secret), signed.as_bytes());
        let signature = escape(&BASE64_STANDARD.encode(signature));
        let mut url = format!("{}?sv={VERSION}&sr=b&sp=r&se={}", self.url_of(key), escape(&expiry));
        if !disposition.is_empty() {
            url = format!("{url}&rscd={}", escape(disposition));
        }
        Ok(Some(format!("{url}&sig={signature}")))
    }
}

/// Rounded up to a second, so that a short lifetime is not over before it starts.
fn expiry(lifetime: Duration) -> Option<String> {
    let end = SystemTime::UNIX_EPOCH.elapsed().ok()?.checked_add(lifetime)?.as_secs();
    Some(Timestamp::from_second(i64::try_from(end).ok()?.checked_add(1)?).ok()?.to_string())
}
