//! Azure Files.

use std::io::Read;

use http::Method;
use opendal::HttpTransporter;

use super::account::{AccountSettings, request};
use crate::backend::remote::client::Client;
use crate::backend::remote::keys::encode_key;
use crate::backend::remote::requests::{operator, transport};
use crate::backend::remote::service::{Connection, Service};
use crate::backend::remote::services::name_and_root;
use crate::backend::url::Url;
use crate::error::{Result, invalid};

/// The most that one Put Range takes.
const RANGE: u64 = 4 << 20;

service_settings! {
    /// A share on Azure Files: `azfile://share/folder`.
    ///
    /// Without a key or token, it reads `AZURE_STORAGE_CONNECTION_STRING`, or
    /// `AZURE_STORAGE_ACCOUNT` with `AZURE_STORAGE_KEY` or `AZURE_STORAGE_SAS_TOKEN`.
    ///
    /// ```
    /// use storage_vfs::remote::AzureFiles;
    ///
    /// let share = AzureFiles::new("docs").account_name("acme").account_key("a2V5").open()?;
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct AzureFiles {
        /// A connection string, as the portal shows it. Other settings win over its fields.
        connection_string: String,
        /// The name of the storage account.
        account_name: String,
        /// The account's key, in base64.
        account_key: String,
        /// A shared access signature.
        sas_token: String,
        /// The address of the account, if not `https://{account_name}.file.core.windows.net`.
        endpoint: String,
    }
}

impl AzureFiles {
    /// The settings for `share`.
    pub fn new(share: impl Into<String>) -> Self {
        Self::at(share)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        Ok(Self::new(&url.host).root(&url.path))
    }

    fn connect(self) -> Result<Connection> {
        let (name, root) = name_and_root("azfile", &self.authority, self.root.as_deref())?;
        let Self { account_key: key, sas_token, endpoint, .. } = self;
        let account = AccountSettings { name: self.account_name, key, sas_token, endpoint }
            .complete(self.connection_string.as_deref(), "file")?;
        if account.key.is_none() && account.sas_token.is_none() {
            return Err(invalid("set `account_key`, `sas_token` or `connection_string`"));
        }
        let builder = opendal::Configurator::into_builder(opendal::services::AzfileConfig {
            root: None,
            endpoint: Some(account.endpoint.clone()),
            share_name: self.authority.clone(),
            // opendal wants a name even with a token, which has no use for one.
            account_name: account.name.clone().or(Some("unnamed".into())),
            account_key: account.key.clone(),
            sas_token: account.sas_token.clone(),
        });
        let share = Share {
            url: format!("{}/{}", account.endpoint, self.authority),
            transporter: account.transport(false)?,
            source_query: account.sas_token.as_ref().map(|token| format!("?{token}")),
        };
        let connection = Connection::new(name, operator(builder, transport()?)?, root);
        Ok(Connection { secrets: account.secrets(), ..connection }.with_service(share))
    }
}

struct Share {
    url: String,
    transporter: HttpTransporter,
    /// The source of a rename must carry the token too.
    source_query: Option<String>,
}

impl Service for Share {
    fn create_bucket(&self, client: &Client) -> Result<()> {
        let url = format!("{}?restype=share", self.url);
        client
            .retry_policy
            .retry(|| client.send(&self.transporter, request(Method::PUT, &url), ""))
            .map(drop)
    }

    /// opendal sends one range, and so neither a large file nor an empty one.
    fn upload(&self, client: &Client, key: &str, content: &mut dyn Read, len: u64) -> Result<()> {
        let url = format!("{}/{}", self.url, encode_key(key));
        let create = request(Method::PUT, &url).header("x-ms-type", "file");
        client.send(&self.transporter, create.header("x-ms-content-length", len), "")?;
        for start in (0..len).step_by(RANGE as usize) {
            let mut range = vec![0; RANGE.min(len - start) as usize];
            content.read_exact(&mut range)?;
            let put = request(Method::PUT, &format!("{url}?comp=range"))
                .header("x-ms-write", "update")
                .header("x-ms-range", format!("bytes={start}-{}", start + range.len() as u64 - 1));
            client.send(&self.transporter, put, range)?;
        }
        Ok(())
    }

    fn rename(&self, client: &Client, from: &str, to: &str, overwrite: bool) -> Result<()> {
        let query = self.source_query.as_deref().unwrap_or_default();
        let rename = request(Method::PUT, &format!("{}/{}?comp=rename", self.url, encode_key(to)))
            .header("x-ms-file-rename-source", format!("{}/{}{query}", self.url, encode_key(from)))
            .header("x-ms-file-rename-replace-if-exists", overwrite.to_string())
            .header("x-ms-content-type", storage_rules::mime::mime_of(to));
        client.send(&self.transporter, rename, "").map(drop)
    }
}
