//! The HTTP side of a service: its operator, and the few requests that opendal cannot make.

use std::time::Duration;

use http::{HeaderMap, Response, request};
use opendal::options::ReadOptions;
use opendal::{Buffer, Builder, HttpTransporter, OperationContext, Operator};
use opendal_http_transport_reqwest::ReqwestTransport;

use super::client::Client;
use super::error_reply::ErrorReply;
use super::services::build;
use super::transport::Transport;
use crate::error::{Result, invalid};

const MAX_SIGNED_URL_LIFETIME: Duration = Duration::from_secs(7 * 24 * 60 * 60);

pub(super) fn transport() -> Result<Transport> {
    Ok(Transport::over(HttpTransporter::new(ReqwestTransport::new(
        crate::backend::net::http::client()?,
    ))))
}

pub(super) fn operator(
    service: impl Builder,
    transporter: impl Into<HttpTransporter>,
) -> Result<Operator> {
    Ok(build(service)?
        .with_context(OperationContext::new().with_http_transport(transporter.into())))
}

/// An address with a scheme, HTTPS unless it says otherwise, and no slash at its end.
pub(super) fn endpoint(text: &str) -> Result<String> {
    let text = if text.contains("://") { text.to_owned() } else { format!("https://{text}") };
    let is_plain = |url: &reqwest::Url| {
        matches!(url.scheme(), "http" | "https")
            && (url.username(), url.password(), url.query(), url.fragment())
                == ("", None, None, None)
    };
    let url = reqwest::Url::parse(&text).ok().filter(is_plain).ok_or_else(|| {
        invalid("the endpoint must be an address like `https://host:port`, with no login or query")
    })?;
    Ok(url.as_str().trim_end_matches('/').to_owned())
}

impl Client {
    /// Sends a request once. Any reply but a success is an error.
    #[allow(dead_code, reason = "only some services need it")]
    pub fn send(
        &self,
        transporter: &HttpTransporter,
        request: request::Builder,
        body: impl Into<Buffer>,
    ) -> Result<Response<Buffer>> {
        let (transporter, body) = (transporter.clone(), body.into());
        let timeout = self.retry_policy.timeout_for(body.len() as u64);
        let request = request.header(http::header::CONTENT_LENGTH, body.len()).body(body);
        self.run(with_timeout(timeout, async move {
            let reply =
                transporter.send(request.map_err(opendal::raw::new_request_build_error)?).await?;
            let (parts, body) = reply.into_parts();
            if parts.status.is_success() {
                return Ok(Response::from_parts(parts, body));
            }
            Err(ErrorReply::new(&parts, &body.to_bytes()).into_error())
        }))
    }

    /// Has opendal sign a URL for reading `key`.
    #[allow(dead_code, reason = "only some services need it")]
    pub fn presign(
        &self,
        operator: Operator,
        key: String,
        lifetime: Duration,
        disposition: Option<&str>,
    ) -> Result<String> {
        self.check_lifetime(lifetime)?;
        let override_content_disposition = disposition.map(Into::into);
        let options = ReadOptions { override_content_disposition, ..ReadOptions::default() };
        let sign = async move { operator.presign_read_options(&key, lifetime, options).await };
        Ok(self.run(with_timeout(self.retry_policy.timeout, sign))?.uri().to_string())
    }

    #[allow(dead_code, reason = "only some services need it")]
    pub fn check_lifetime(&self, lifetime: Duration) -> Result<()> {
        let refusal = || invalid(format!("{} signs a URL for at most seven days", self.name));
        (lifetime <= MAX_SIGNED_URL_LIFETIME).then_some(()).ok_or_else(refusal)
    }

    #[cfg(feature = "__xml")]
    pub fn parse_xml<T: serde::de::DeserializeOwned>(&self, reply: &[u8]) -> Result<T> {
        quick_xml::de::from_reader(reply).map_err(|cause| {
            let cause = format!("the reply of {} cannot be read: {cause}", self.name);
            crate::error::Error::new(crate::error::ErrorKind::InvalidData, cause)
        })
    }
}

/// Those of `headers` that have one of these names.
#[allow(dead_code, reason = "only some services need it")]
pub(super) fn headers_named(headers: &HeaderMap, names: &[&str]) -> HeaderMap {
    let named = headers.iter().filter(|(name, _)| names.contains(&name.as_str()));
    named.map(|(name, value)| (name.clone(), value.clone())).collect()
}

pub(super) async fn with_timeout<T>(
    timeout: Duration,
    call: impl Future<Output = opendal::Result<T>>,
) -> opendal::Result<T> {
    tokio::time::timeout(timeout, call).await.unwrap_or_else(|_| {
        Err(opendal::Error::new(opendal::ErrorKind::Unexpected, "timeout reached").set_temporary())
    })
}
