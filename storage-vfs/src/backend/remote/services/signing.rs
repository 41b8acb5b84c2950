//! Credentials and signatures, for the requests that we make or sign ourselves.

use std::fmt;
use std::time::Duration;

use http::{Request, Response, header};
use opendal::raw::{new_request_build_error, new_request_sign_error};
use opendal::{Buffer, HttpBody, HttpTransport, HttpTransporter};
use reqsign_core::{Context, OsEnv, ProvideCredential, SignRequest, Signer, SigningCredential};
use reqsign_file_read_tokio::TokioFileRead;

use crate::backend::remote::client::Client;
use crate::backend::remote::keys::encode_key;
use crate::backend::remote::service::Service;
use crate::backend::remote::transport::Transport;
use crate::error::Result;
use crate::percent::escape;

/// A fixed credential. reqsign's own static providers print theirs to the debug log.
pub(super) struct StaticCredential<K>(pub K);

impl<K> fmt::Debug for StaticCredential<K> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("StaticCredential")
    }
}

impl<K: SigningCredential> ProvideCredential for StaticCredential<K> {
    type Credential = K;

    async fn provide_credential(&self, _: &Context) -> reqsign_core::Result<Option<K>> {
        Ok(Some(self.0.clone()))
    }
}

/// Where credentials and profiles are looked for.
pub(super) fn environment() -> Context {
    Context::new().with_file_read(TokioFileRead).with_env(OsEnv)
}

/// A transport that signs every request, and hands it to `inner`.
#[allow(dead_code, reason = "only some services need it")]
pub(super) fn signing_transport<K: SigningCredential>(
    inner: Transport,
    credentials: impl ProvideCredential<Credential = K>,
    signature: impl SignRequest<Credential = K>,
) -> HttpTransporter {
    let inner = HttpTransporter::from(inner);
    let signer = Signer::new(environment().with_http_send(inner.clone()), credentials, signature);
    HttpTransporter::new(SigningTransport { signer, inner })
}

/// A bucket with nothing of its own but its address, and perhaps a key to sign URLs with.
#[allow(dead_code, reason = "only some services need it")]
pub(super) struct PresigningBucket<K: SigningCredential> {
    pub url: String,
    pub signer: Option<Signer<K>>,
}

impl<K: SigningCredential> Service for PresigningBucket<K> {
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
        let Some(signer) = self.signer.clone() else { return Ok(None) };
        client.check_lifetime(lifetime)?;
        let query = disposition.map(|it| format!("?response-content-disposition={}", escape(it)));
        let url = format!("{}/{}{}", self.url, encode_key(key), query.unwrap_or_default());
        client.run(async move {
            let request = Request::get(url).body(()).map_err(new_request_build_error)?;
            let mut parts = request.into_parts().0;
            let signed = signer.sign(&mut parts, Some(lifetime)).await;
            signed.map_err(|cause| new_request_sign_error(cause.into()))?;
            Ok(Some(parts.uri.to_string()))
        })
    }
}

struct SigningTransport<K: SigningCredential> {
    signer: Signer<K>,
    inner: HttpTransporter,
}

impl<K: SigningCredential> HttpTransport for SigningTransport<K> {
    async fn fetch(&self, request: Request<Buffer>) -> opendal::Result<Response<HttpBody>> {
        let (mut parts, body) = request.into_parts();
        let signed = self.signer.sign(&mut parts, None).await;
        signed.map_err(|cause| new_request_sign_error(cause.into()))?;
        // The client adds it again, in the form that its version of HTTP needs.
        parts.headers.remove(header::HOST);
        self.inner.fetch(Request::from_parts(parts, body)).await
    }
}
