//! WebDAV.

mod server;
mod upload;

use std::sync::OnceLock;

use opendal::HttpTransporter;

use self::server::Server;
use super::http_login::{BaseUrl, Login};
use crate::backend::remote::requests::{operator, transport};
use crate::backend::remote::service::Connection;
use crate::backend::url::Url;
use crate::error::Result;

service_settings! {
    /// A folder on a WebDAV server: `webdavs://user:password@host/folder`, or `webdav://` without
    /// TLS.
    ///
    /// ```
    /// use storage_vfs::{Vfs, remote::WebDav};
    ///
    /// let share = WebDav::new("https://example.com/dav").user("ada").password("a secret");
    /// assert_eq!(Vfs::new(share.open()?).info().name(), "webdavs://example.com/dav");
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct WebDav {
        /// The user, for basic authentication.
        user: String,
        /// The user's password.
        password: String,
        /// A bearer token, in place of a user.
        token: String,
        /// Whether the server keeps a file's old content until a `PUT` is whole. If not, a file is
        /// sent under a hidden name and moved. By default it is on for Apache, Nextcloud and
        /// ownCloud.
        atomic_put: bool,
    }
}

impl WebDav {
    /// The settings for the folder at an `https:` or `http:` address.
    pub fn new(address: impl Into<String>) -> Self {
        Self::at(address)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        let address = format!("{}://{}", url.scheme.replace("webdav", "http"), url.host);
        let (user, password) = (url.user.take(), url.password.take());
        Ok(Self { user, password, ..Self::new(address).root(&url.path) })
    }

    fn connect(self) -> Result<Connection> {
        let BaseUrl { name, origin, root } =
            BaseUrl::new("webdav", &self.authority, self.root.as_deref())?;
        let login = Login { user: self.user, password: self.password, token: self.token };
        let builder = opendal::services::Webdav::default()
            .endpoint(&origin)
            .username(login.user.as_deref().unwrap_or_default())
            .password(login.password.as_deref().unwrap_or_default())
            .token(login.token.as_deref().unwrap_or_default());
        let transporter = HttpTransporter::from(transport()?);
        let mut connection = Connection::new(name, operator(builder, transporter.clone())?, root);
        connection.secrets = login.secrets()?;
        (connection.capability.copy, connection.capability.copy_with_if_not_exists) = (true, true);
        let is_put_atomic = self.atomic_put.map(OnceLock::from).unwrap_or_default();
        let authorization = login.header()?;
        Ok(connection.with_service(Server { origin, authorization, transporter, is_put_atomic }))
    }
}
