//! FTP and FTPS.
//!
//! opendal's client cannot rename, does not see dot files, and holds a connection for each open
//! file. So this uses the library below it.

mod connections;
mod listing;
mod server;
mod transfers;

use self::connections::Login;
use self::server::Server;
use super::name_and_root;
use super::without_opendal::connection;
use crate::backend::remote::service::Connection;
use crate::backend::url::Url;
use crate::error::{Result, invalid};

service_settings! {
    /// A folder on an FTP server: `ftps://user:password@host/folder`, or `ftp://` without TLS.
    ///
    /// The FTP library writes every command to the log at the trace level, the password included.
    /// Keep the target `suppaftp` at debug or above.
    ///
    /// ```
    /// use storage_vfs::remote::Ftp;
    ///
    /// let server = Ftp::new("example.com:21").user("ada").password("a secret").open()?;
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct Ftp {
        /// The user. The default is `anonymous`.
        user: String,
        /// The user's password.
        password: String,
        /// Whether to switch to TLS before the login. It is on by default.
        tls: bool,
    }
}

impl Ftp {
    /// The settings for `host`, which may have a `:port`.
    pub fn new(host: impl Into<String>) -> Self {
        Self::at(host)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        let (user, password) = (url.user.take(), url.password.take());
        Ok(Self {
            user,
            password,
            ..Self::new(&url.host).root(&url.path).tls(url.scheme == "ftps")
        })
    }

    fn connect(self) -> Result<Connection> {
        let scheme = if self.tls == Some(false) { "ftp" } else { "ftps" };
        let (name, root) = name_and_root(scheme, &self.authority, self.root.as_deref())?;
        let user = self.user.as_deref().unwrap_or("anonymous");
        let password = self.password.as_deref().unwrap_or_default();
        if user.contains(char::is_control) || password.contains(char::is_control) {
            return Err(invalid("the `user` or `password` holds a control character"));
        }
        let (user, password) = (user.into(), password.into());
        let login = Login { host: self.authority, user, password, uses_tls: scheme == "ftps" };
        let mut connection = connection(name, root, Server::new(login));
        connection.secrets = self.password.iter().collect();
        Ok(connection)
    }
}
