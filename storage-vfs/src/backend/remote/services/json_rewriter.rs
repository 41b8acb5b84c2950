//! Rewriting a service's JSON before opendal reads it.

use http::{Request, Response};
use opendal::{Buffer, HttpBody, HttpTransport, HttpTransporter};
use serde_json::Value;

use crate::backend::remote::error_reply::ErrorReply;
use crate::backend::remote::transport::body_from;

pub(super) struct JsonRewriter {
    pub inner: HttpTransporter,
    /// Which replies describe files. A file's own content must never be among them.
    pub applies_to: fn(&Request<Buffer>) -> bool,
    pub rewrite: fn(&mut Value),
}

impl HttpTransport for JsonRewriter {
    async fn fetch(&self, request: Request<Buffer>) -> opendal::Result<Response<HttpBody>> {
        if !(self.applies_to)(&request) {
            return self.inner.fetch(request).await;
        }
        let (parts, body) = self.inner.send(request).await?.into_parts();
        // Before a move on OneDrive, opendal would take these for a missing file.
        if parts.status.is_server_error() || parts.status == 429 {
            return Err(ErrorReply::new(&parts, &body.to_bytes()).into_error().set_temporary());
        }
        let json =
            serde_json::from_slice(&body.to_bytes()).ok().filter(|_| parts.status.is_success());
        let rewritten = json.map(|mut json: Value| {
            (self.rewrite)(&mut json);
            json.to_string().into()
        });
        Ok(Response::from_parts(parts, body_from(rewritten.unwrap_or(body))))
    }
}
