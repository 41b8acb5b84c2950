//! OneDrive.

use http::Request;
use opendal::{Buffer, HttpTransporter};
use serde_json::{Value, json};

use super::json_rewriter::JsonRewriter;
use super::root_folder;
use crate::backend::remote::requests::{endpoint, operator, transport};
use crate::backend::remote::service::{Connection, Service};
use crate::backend::remote::transport::api_operation;
use crate::backend::url::Url;
use crate::error::{Result, invalid};

const GRAPH: &str = "https://graph.microsoft.com";
const LOGIN: &str = "https://login.microsoftonline.com";
const TOP: &str = "/v1.0/me/drive/root";

service_settings! {
    /// A folder in the signed-in user's OneDrive: `onedrive:/folder?access_token=…`.
    ///
    /// A file is held in memory while it is sent.
    ///
    /// ```
    /// use storage_vfs::remote::OneDrive;
    ///
    /// let drive = OneDrive::new().root("Apps/acme").access_token("token").open()?;
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct OneDrive {
        /// A token for Microsoft Graph, which lasts about an hour.
        access_token: String,
        /// A token from which access tokens are made, in place of one.
        refresh_token: String,
        /// The id of the application that the refresh token was given to.
        client_id: String,
        /// The application's secret, if it has one.
        client_secret: String,
        /// The address of Microsoft Graph, for a national cloud.
        endpoint: String,
        /// The address of the sign-in service, for a national cloud.
        login_endpoint: String,
    }
}

impl Default for OneDrive {
    fn default() -> Self {
        Self::new()
    }
}

impl OneDrive {
    /// Settings with no token yet.
    pub fn new() -> Self {
        Self::at("")
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        Ok(Self::new().root(format!("{}/{}", url.host, url.path)))
    }

    fn connect(self) -> Result<Connection> {
        let root = root_folder(self.root.as_deref())?;
        if self.access_token.as_ref().is_some_and(|token| token.contains(char::is_control)) {
            return Err(invalid("the `access_token` holds a control character"));
        }
        let mut config = opendal::services::OnedriveConfig::default();
        let secrets = [&self.access_token, &self.refresh_token, &self.client_secret];
        let secrets = secrets.into_iter().flatten().collect();
        (config.access_token, config.refresh_token) = (self.access_token, self.refresh_token);
        (config.client_id, config.client_secret) = (self.client_id, self.client_secret);
        let graph = endpoint(self.endpoint.as_deref().unwrap_or(GRAPH))?;
        let login = endpoint(self.login_endpoint.as_deref().unwrap_or(LOGIN))?;
        let transporter = transport()?
            // To make a folder at the top, opendal posts to an item that is named `children`.
            .with_url_rewrite(
                Some(http::Method::POST),
                format!("{GRAPH}{TOP}:/children?"),
                format!("{graph}{TOP}/children?"),
            )
            .with_url_rewrite(None, format!("{GRAPH}/"), format!("{graph}/"))
            .with_url_rewrite(None, format!("{LOGIN}/"), format!("{login}/"));
        let applies_to = |request: &Request<Buffer>| {
            matches!(api_operation(request), "GetItem" | "ListChildren")
        };
        let transporter = HttpTransporter::new(JsonRewriter {
            inner: transporter.into(),
            applies_to,
            rewrite: complete_items,
        });
        let operator = operator(opendal::Configurator::into_builder(config), transporter)?;
        let connection = Connection::new(format!("onedrive:/{root}"), operator, root);
        Ok(Connection { secrets, ..connection }.with_service(Drive))
    }
}

/// opendal fails a whole listing on one item that lacks a field it expects.
fn complete_items(reply: &mut Value) {
    if let Some(Value::Array(items)) = reply.get_mut("value") {
        return items.iter_mut().for_each(complete_items);
    }
    let Some(item) = reply.as_object_mut().filter(|item| item.contains_key("id")) else { return };
    // A package, such as a OneNote notebook, is neither file nor folder, but has children.
    let (facet, field, default) = match item.get("file") {
        Some(Value::Object(_)) => ("file", "mimeType", json!("application/octet-stream")),
        _ => ("folder", "childCount", json!(0)),
    };
    if item.get(facet).is_none_or(|facet| facet[field].is_null()) {
        item.insert(facet.into(), json!({ field: default }));
    }
    if facet == "folder" {
        item.entry("size").or_insert(json!(0));
    }
}

struct Drive;

impl Service for Drive {
    fn deletes_if_match(&self) -> bool {
        true
    }
}
