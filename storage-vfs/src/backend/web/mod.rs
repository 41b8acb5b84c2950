//! Plain HTTP, for the providers that do not go through opendal.

mod file;

use std::time::Duration;

use bytes::Bytes;
use reqwest::{RequestBuilder, Response, StatusCode};

pub(super) use self::file::WebFile;
use crate::backend::net::{StatusError, parse_retry_after, runtime};
use crate::error::{Error, ErrorKind, Result, invalid};

/// Parses an address. `what` names it in the error, which never repeats it.
pub(super) fn parse_address(address: &str, what: &str) -> Result<reqwest::Url> {
    let parsed = reqwest::Url::parse(address).ok();
    let parsed = parsed.filter(|url| matches!(url.scheme(), "http" | "https"));
    parsed.ok_or_else(|| invalid(format!("{what} must be an `https://` or `http://` address")))
}

/// A reply whose body is still to come, as an iterator of its chunks.
pub(super) struct Reply {
    pub status: StatusCode,
    headers: reqwest::header::HeaderMap,
    /// Scheme, host and port. The rest of an address may be a secret.
    server: String,
    body: Option<Response>,
    timeout: Duration,
}

impl Reply {
    /// Sends a request once. `timeout` is the longest silence, now and between chunks.
    pub fn send(request: RequestBuilder, timeout: Duration) -> Result<Self> {
        let (client, request) = request.build_split();
        let request = request.map_err(|error| invalid(root_cause(&error.without_url())))?;
        let server = request.url().origin().ascii_serialization();
        let call = async move { tokio::time::timeout(timeout, client.execute(request)).await };
        match runtime::run(call)? {
            Ok(Ok(body)) => {
                let (status, headers) = (body.status(), body.headers().clone());
                Ok(Self { status, headers, server, body: Some(body), timeout })
            }
            Ok(Err(error)) => Err(unavailable_from(&format!("{server} cannot be reached"), error)),
            Err(_) => Err(unavailable(format!("{server} timed out"))),
        }
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    /// The error that this reply's status stands for. It is never `NotFound`.
    pub fn status_error(&self) -> Error {
        self.status_error_with("")
    }

    /// The same, with `more` at the end of its message.
    pub fn status_error_with(&self, more: &str) -> Error {
        let kind = match self.status.as_u16() {
            400 => ErrorKind::InvalidInput,
            401 | 403 | 407 => ErrorKind::PermissionDenied,
            413 => ErrorKind::TooLarge,
            // 420 is Cloudinary's "too many requests".
            408 | 420 | 429 | 500.. => ErrorKind::Unavailable,
            _ => ErrorKind::Other,
        };
        let (code, reason) = (self.status.as_u16(), self.status.canonical_reason());
        let status = reason.map_or(code.to_string(), |reason| format!("{code} {reason}"));
        let retry_after = self.header("retry-after").and_then(parse_retry_after);
        let message = format!("{} answered {status}{more}", self.server);
        StatusError { status: code, retry_after, message }.into_error(kind)
    }

    pub fn invalid_reply(&self, what: &str) -> Error {
        Error::new(ErrorKind::InvalidData, format!("the reply of {} {what}", self.server))
    }

    /// The whole body, which must be no longer than `limit`.
    pub fn bytes(&mut self, limit: u64) -> Result<Bytes> {
        let mut body = Vec::new();
        while let Some(chunk) = self.next() {
            body.extend_from_slice(&chunk?);
            if body.len() as u64 > limit {
                return Err(self.invalid_reply("is too long"));
            }
        }
        Ok(body.into())
    }
}

impl Iterator for Reply {
    type Item = Result<Bytes>;

    fn next(&mut self) -> Option<Result<Bytes>> {
        let (mut body, timeout, server) = (self.body.take()?, self.timeout, &self.server);
        let call = async move { (tokio::time::timeout(timeout, body.chunk()).await, body) };
        match runtime::run(call) {
            Ok((Ok(Ok(chunk)), body)) => {
                self.body = Some(body);
                chunk.map(Ok)
            }
            Ok((Ok(Err(error)), _)) => {
                Some(Err(unavailable_from(&format!("the reply of {server} was cut short"), error)))
            }
            Ok((Err(_), _)) => Some(Err(unavailable(format!("{server} timed out in mid-reply")))),
            Err(error) => Some(Err(error)),
        }
    }
}

fn unavailable(cause: String) -> Error {
    Error::new(ErrorKind::Unavailable, cause)
}

/// Keeps `error`, so that a caller can reach the system's code.
fn unavailable_from(what: &str, error: reqwest::Error) -> Error {
    let error = error.without_url();
    unavailable(format!("{what}: {}", root_cause(&error))).with_origin(error)
}

/// The innermost cause, which is the one that tells what happened.
fn root_cause(error: &reqwest::Error) -> String {
    let mut cause: &dyn std::error::Error = error;
    while let Some(deeper) = cause.source() {
        cause = deeper;
    }
    cause.to_string()
}
