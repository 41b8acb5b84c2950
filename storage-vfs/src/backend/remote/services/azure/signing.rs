//! Shared Key authorisation. reqsign sorts headers by their bytes, and Azure does not.

use std::time::Duration;

use http::request::Parts;
use http::{HeaderValue, header};
use opendal::raw::percent_decode_path;
use reqsign_azure_storage::{Credential, RequestSigner};
use reqsign_core::hash::{base64_decode, base64_hmac_sha256};
use reqsign_core::time::Timestamp;
use reqsign_core::{Context, SignRequest};

/// The standard headers that are signed, in their order.
const SIGNED: [&str; 11] = [
    "content-encoding",
    "content-language",
    "content-length",
    "content-md5",
    "content-type",
    "date",
    "if-modified-since",
    "if-match",
    "if-none-match",
    "if-unmodified-since",
    "range",
];

/// Signs with an account's key, and leaves tokens to reqsign.
#[derive(Debug, Default)]
pub(super) struct Signature(RequestSigner);

impl SignRequest for Signature {
    type Credential = Credential;

    fn required_valid_until(
        &self,
        credential: &Credential,
        lifetime: Option<Duration>,
    ) -> Timestamp {
        self.0.required_valid_until(credential, lifetime)
    }

    async fn sign_request(
        &self,
        context: &Context,
        request: &mut Parts,
        credential: Option<&Credential>,
        lifetime: Option<Duration>,
    ) -> reqsign_core::Result<()> {
        let Some(Credential::SharedKey { account_name, account_key }) = credential else {
            return self.0.sign_request(context, request, credential, lifetime).await;
        };
        request.headers.insert("x-ms-date", Timestamp::now().format_http_date().parse()?);
        let text = string_to_sign(request, account_name);
        let signature = base64_hmac_sha256(&base64_decode(account_key)?, text.as_bytes());
        let value = HeaderValue::try_from(format!("SharedKey {account_name}:{signature}"))?;
        request.headers.insert(header::AUTHORIZATION, value);
        Ok(())
    }
}

fn string_to_sign(request: &Parts, account: &str) -> String {
    // The service reads a header as Latin-1.
    let text = |value: &HeaderValue| -> String {
        value.as_bytes().trim_ascii().iter().map(|&byte| char::from(byte)).collect()
    };
    let mut lines = vec![request.method.to_string()];
    lines.extend(SIGNED.map(|name| match request.headers.get(name) {
        Some(value) if name != "content-length" || value != "0" => text(value),
        _ => String::new(),
    }));

    let mut own: Vec<_> =
        request.headers.iter().filter(|(name, _)| name.as_str().starts_with("x-ms-")).collect();
    own.sort_by_cached_key(|(name, _)| sort_key(name.as_str()));
    lines.extend(own.into_iter().map(|(name, value)| format!("{name}:{}", text(value))));

    lines.push(format!("/{account}{}", request.uri.path()));
    let fields = request.uri.query().into_iter().flat_map(|query| query.split('&'));
    let mut fields: Vec<_> =
        fields.map(|field| field.split_once('=').unwrap_or((field, ""))).collect();
    fields.sort_unstable();
    lines.extend(
        fields.into_iter().map(|(name, value)| format!("{name}:{}", percent_decode_path(value))),
    );
    lines.join("\n")
}

/// Azure's sort order ignores hyphens, and puts `_` before the digits.
fn sort_key(name: &str) -> String {
    name.replace('-', "").replace('_', " ")
}
