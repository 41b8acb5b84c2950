//! Files on a web server.

use super::http_login::{BaseUrl, Login};
use crate::backend::remote::keys::encode_key;
use crate::backend::remote::requests::{operator, transport};
use crate::backend::remote::service::{Connection, Service};
use crate::backend::url::Url;
use crate::error::Result;

service_settings! {
    /// The files below an address on a web server: `https://host/folder`. They can be read, but not
    /// listed or written.
    ///
    /// ```
    /// use storage_vfs::{Vfs, remote::Http};
    ///
    /// let fs = Vfs::new(Http::new("https://example.com/assets").open()?);
    /// assert!(!fs.is_writable());
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct Http {
        /// The user, for basic authentication.
        user: String,
        /// The user's password.
        password: String,
        /// A bearer token, in place of a user.
        token: String,
    }
}

impl Http {
    /// The settings for the folder at an `https:` or `http:` address.
    pub fn new(address: impl Into<String>) -> Self {
        Self::at(address)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        let address = format!("{}://{}", url.scheme, url.host);
        let (user, password) = (url.user.take(), url.password.take());
        Ok(Self { user, password, ..Self::new(address).root(&url.path) })
    }

    fn connect(self) -> Result<Connection> {
        let BaseUrl { name, origin, root } =
            BaseUrl::new("http", &self.authority, self.root.as_deref())?;
        let login = Login { user: self.user, password: self.password, token: self.token };
        let builder = opendal::services::Http::default()
            .endpoint(&origin)
            .username(login.user.as_deref().unwrap_or_default())
            .password(login.password.as_deref().unwrap_or_default())
            .token(login.token.as_deref().unwrap_or_default());
        let secrets = login.secrets()?;
        let connection = Connection::new(name, operator(builder, transport()?)?, root);
        Ok(Connection { secrets, ..connection }.with_service(PublicUrls(origin)))
    }
}

/// A service with nothing of its own but the address below which its keys lie.
struct PublicUrls(String);

impl Service for PublicUrls {
    fn public_url(&self, key: &str) -> Option<String> {
        Some(format!("{}/{}", self.0, encode_key(key)))
    }
}
