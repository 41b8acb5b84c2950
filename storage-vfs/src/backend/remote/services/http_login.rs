//! The address and login of a web server.

use opendal::raw::{format_authorization_by_basic, format_authorization_by_bearer};

use super::{name_and_root, root_folder};
use crate::backend::remote::errors::Secrets;
use crate::backend::remote::requests::endpoint;
use crate::error::{Result, invalid};
use crate::path::VfsPath;

pub(super) struct BaseUrl {
    pub name: String,
    /// The scheme and host alone.
    pub origin: String,
    /// The address's own path, then the `root` setting.
    pub root: VfsPath,
}

impl BaseUrl {
    /// `scheme` is the provider's, and gains an `s` over TLS.
    pub fn new(scheme: &str, address: &str, root: Option<&str>) -> Result<Self> {
        let address = endpoint(address)?;
        let (protocol, rest) = address.split_once("://").unwrap_or_default();
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        let path = opendal::raw::percent_decode_path(path);
        let root = root_folder(Some(&path))?.concat(&root_folder(root)?);
        let secure = if protocol == "https" { "s" } else { "" };
        let (name, root) = name_and_root(&format!("{scheme}{secure}"), host, Some(&root))?;
        Ok(Self { name, origin: format!("{protocol}://{host}"), root })
    }
}

pub(super) struct Login {
    pub user: Option<String>,
    pub password: Option<String>,
    pub token: Option<String>,
}

impl Login {
    /// The value of the `Authorization` header.
    pub fn header(&self) -> Result<Option<String>> {
        let password = self.password.as_deref();
        let header = match (&self.user, &self.token) {
            (None, None) if password.is_none() => return Ok(None),
            (Some(user), None) => format_authorization_by_basic(user, password.unwrap_or_default()),
            (None, Some(token)) if password.is_none() => format_authorization_by_bearer(token),
            _ => return Err(invalid("set either `user` with its `password`, or `token`")),
        };
        let header = header.ok().filter(|header| http::HeaderValue::try_from(header).is_ok());
        header.map(Some).ok_or_else(|| invalid("the `token` holds a control character"))
    }

    pub fn secrets(&self) -> Result<Secrets> {
        let header = self.header()?;
        let encoded = header.as_deref().and_then(|header| header.split(' ').nth(1));
        Ok([encoded, self.password.as_deref()].into_iter().flatten().collect())
    }
}
