//! Google Cloud Storage.

use std::time::Duration;

use http::{Method, Request, header};
use opendal::options::StatOptions;
use opendal::raw::Operation;
use opendal::{Buffer, HttpTransporter, Metadata};
use serde_json::{Map, Value, json};

use super::json_rewriter::JsonRewriter;
use super::name_and_root;
use crate::backend::remote::attributes::{LANGUAGE, attributes_of, content_headers_of};
use crate::backend::remote::client::Client;
use crate::backend::remote::keys::encode_key;
use crate::backend::remote::requests::{endpoint, operator, transport};
use crate::backend::remote::service::{Connection, Service, add_headers};
use crate::backend::remote::transport::{api_operation, map_requests};
use crate::backend::remote::upload::Upload;
use crate::backend::url::Url;
use crate::error::{Result, invalid};
use crate::metadata::{Attributes, ContentHeaders};

service_settings! {
    /// A bucket on Google Cloud Storage: `gcs://bucket/folder`, or `gs://`.
    ///
    /// Without a token or key file, it reads `GOOGLE_APPLICATION_CREDENTIALS` and gcloud's login.
    ///
    /// ```
    /// use storage_vfs::remote::Gcs;
    ///
    /// let bucket = Gcs::new("assets").token("an OAuth token").open()?;
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub struct Gcs {
        /// The path of a service account's JSON key.
        key_file: String,
        /// An OAuth access token.
        token: String,
        /// The address of the service, if not Google's.
        endpoint: String,
        /// Whether requests go unsigned, as a public bucket allows.
        anonymous: bool,
        /// Whether to ask the metadata server for the machine's account, when nothing else is set.
        instance_credentials: bool,
    }
}

impl Gcs {
    /// The settings for `bucket`.
    pub fn new(bucket: impl Into<String>) -> Self {
        Self::at(bucket)
    }

    fn from_url_parts(url: &mut Url) -> Result<Self> {
        Ok(Self::new(&url.host).root(&url.path))
    }

    fn connect(self) -> Result<Connection> {
        let (name, root) = name_and_root("gcs", &self.authority, self.root.as_deref())?;
        let host = endpoint(self.endpoint.as_deref().unwrap_or("storage.googleapis.com"))?;
        let mut builder = opendal::services::Gcs::default().bucket(&self.authority).endpoint(&host);
        // A credential that was given and fails must not give way to another.
        let is_given = self.token.is_some() || self.key_file.is_some();
        if is_given {
            builder = builder.disable_config_load();
        }
        if is_given || self.instance_credentials != Some(true) {
            builder = builder.disable_vm_metadata();
        }
        if let Some(token) = &self.token {
            builder = builder.token(token.clone());
        }
        if let Some(path) = &self.key_file {
            std::fs::File::open(path)
                .map_err(|cause| invalid(format!("cannot read the `key_file`: {cause}")))?;
            builder = builder.credential_path(path);
        }
        if self.anonymous == Some(true) {
            builder = builder.skip_signature();
        }
        let applies_to =
            |request: &Request<Buffer>| request.extensions().get() == Some(&Operation::Stat);
        let transporter =
            JsonRewriter { inner: transport()?.into(), applies_to, rewrite: keep_language };
        Ok(Connection {
            secrets: self.token.iter().collect(),
            keeps_attributes: true,
            // An endpoint of the user's may be an emulator, and those ignore conditions.
            may_ignore_conditions: self.endpoint.is_some(),
            ..Connection::new(name, operator(builder, HttpTransporter::new(transporter))?, root)
        }
        .with_service(Bucket {
            url: format!("{host}/{}", self.authority),
            is_anonymous: self.anonymous == Some(true),
        }))
    }
}

fn keep_language(object: &mut Value) {
    let language = object.get("contentLanguage").filter(|it| it.is_string()).cloned();
    let custom = object.as_object_mut().map(|it| it.entry("metadata").or_insert_with(|| json!({})));
    if let Some((custom, language)) = custom.and_then(Value::as_object_mut).zip(language) {
        custom.insert(LANGUAGE.into(), language);
    }
}

struct Bucket {
    url: String,
    is_anonymous: bool,
}

impl Service for Bucket {
    fn describe_upload(&self, request: &mut Request<Buffer>, headers: &ContentHeaders) {
        match api_operation(request) {
            _ if headers.is_empty() => {}
            "CreateMultipartUpload" => add_headers(request, "", headers),
            // The body starts with the object's description, which has at least a content type.
            "InsertObject" | "InitiateResumableUpload" => {
                let mut body = request.body().to_vec();
                let Some(brace) = body.iter().position(|&byte| byte == b'{') else { return };
                let field = |(name, value): &(&str, String)| {
                    format!("\"{}\":{},", json_name(name), json!(value))
                };
                body.splice(
                    brace + 1..brace + 1,
                    headers.iter().map(field).collect::<String>().into_bytes(),
                );
                set_body(request, body.into());
            }
            _ => {}
        }
    }

    /// A patch goes to the address of a lookup and is answered like one, so opendal is left to
    /// authorise it.
    fn set_attributes(
        &self,
        client: &Client,
        key: &str,
        version: &Metadata,
        to: &Attributes,
    ) -> Result<()> {
        let earlier = attributes_of(version);
        let mut custom: Map<_, _> =
            earlier.custom().keys().map(|name| (name.clone(), Value::Null)).collect();
        custom.extend(to.custom().iter().map(|(name, value)| (name.clone(), json!(value))));
        let patch = json!({
            "contentType": to.content_type(),
            "cacheControl": to.cache_control(),
            "metadata": custom,
        });
        let if_version_match = version.version().map(Into::into);
        let options = StatOptions { if_version_match, ..StatOptions::default() };
        let patched = client.call_with_retry(key, |operator, key| {
            let (patch, options) = (Buffer::from(patch.to_string()), options.clone());
            let operator = map_requests(operator, move |request| {
                if api_operation(request) == "GetObject" {
                    *request.method_mut() = Method::PATCH;
                    let json = header::HeaderValue::from_static("application/json");
                    request.headers_mut().insert(header::CONTENT_TYPE, json);
                    set_body(request, patch.clone());
                }
            });
            async move { operator.stat_options(&key, options).await }
        })?;
        // An emulator may keep the values that a patch removes.
        if client.may_ignore_conditions && attributes_of(&patched) != *to {
            let upload = Upload::new(client, key, to, true);
            upload
                .with_content_headers(content_headers_of(&patched))
                .finish_with_own_content(patched)?;
        }
        Ok(())
    }

    fn public_url(&self, key: &str) -> Option<String> {
        Some(format!("{}/{}", self.url, encode_key(key)))
    }

    fn signed_url(
        &self,
        client: &Client,
        key: &str,
        lifetime: Duration,
        disposition: Option<&str>,
    ) -> Result<Option<String>> {
        if self.is_anonymous {
            return Ok(None);
        }
        // For this call alone, opendal puts the key in the URL as it is.
        match client.presign(client.operator.clone(), encode_key(key), lifetime, disposition) {
            // A token or a person's login holds no key.
            Err(error) if error.to_string().contains("required for query signing") => Ok(None),
            url => url.map(Some),
        }
    }
}

/// `contentEncoding` for `content-encoding`.
fn json_name(header: &str) -> String {
    let (first, second) = header.split_once('-').unwrap_or((header, "_"));
    format!("{first}{}{}", second[..1].to_ascii_uppercase(), &second[1..])
}

fn set_body(request: &mut Request<Buffer>, body: Buffer) {
    request.headers_mut().insert(header::CONTENT_LENGTH, body.len().into());
    *request.body_mut() = body;
}
