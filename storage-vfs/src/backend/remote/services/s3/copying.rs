//! Copies on S3, which forgets all that a copy does not ask for again.

use http::{HeaderMap, HeaderName, HeaderValue, Request, request};
use opendal::Metadata;
use serde::Deserialize;

use super::bucket::Bucket;
use crate::backend::remote::attributes::attributes_of;
use crate::backend::remote::client::Client;
use crate::backend::remote::copying::MAX_COPY_SIZE;
use crate::backend::remote::error_reply::ErrorReply;
use crate::backend::remote::keys::encode_key;
use crate::backend::remote::requests::headers_named;
use crate::backend::remote::services::headers_of;
use crate::backend::remote::upload::Upload;
use crate::error::{Result, found, invalid};
use crate::metadata::Attributes;
use crate::percent::escape;

const CLASS: &str = "x-amz-storage-class";
const ENCRYPTION: [&str; 3] = [
    "x-amz-server-side-encryption",
    "x-amz-server-side-encryption-aws-kms-key-id",
    "x-amz-server-side-encryption-bucket-key-enabled",
];
/// The headers of an object, beside its attributes, that a change of attributes must send again.
const PRESERVED_HEADERS: [&str; 9] = [
    CLASS,
    "content-disposition",
    "content-encoding",
    "content-language",
    "expires",
    "x-amz-website-redirect-location",
    "x-amz-object-lock-legal-hold",
    "x-amz-object-lock-mode",
    "x-amz-object-lock-retain-until-date",
];
const TAGS: &str = "x-amz-tagging";
const GRANTS: [&str; 5] = [
    "x-amz-grant-full-control",
    "x-amz-grant-read",
    "x-amz-grant-read-acp",
    "x-amz-grant-write",
    "x-amz-grant-write-acp",
];
const IF_SOURCE: &str = "x-amz-copy-source-if-match";

impl Bucket {
    /// The copy keeps the original's KMS key and storage class. It names no version, which would
    /// take `s3:GetObjectVersion`.
    pub fn copy_object(
        &self,
        client: &Client,
        from: &str,
        to: &str,
        if_absent: bool,
    ) -> Result<()> {
        let original = client
            .send(&self.transporter, Request::head(self.url_of(from)), "")?
            .into_parts()
            .0
            .headers;
        let mut headers = HeaderMap::new();
        // Other encryption is left to the bucket's default, which may be stronger by now.
        if original.contains_key(ENCRYPTION[1]) {
            headers.extend(headers_named(&original, &ENCRYPTION));
        }
        // A copy in an archive storage class could not be read without a restore.
        if original.get(CLASS).is_some_and(|class| class != "GLACIER" && class != "DEEP_ARCHIVE") {
            headers.extend(headers_named(&original, &[CLASS]));
        }
        if if_absent {
            headers.insert("if-none-match", HeaderValue::from_static("*"));
        }
        let request = with_headers(Request::put(self.url_of(to)), &headers);
        self.send_and_check_body(client, self.with_copy_source(from, request), String::new())
            .map(drop)
    }

    /// Copies an object onto itself, which is how S3 changes attributes.
    pub fn copy_in_place(
        &self,
        client: &Client,
        key: &str,
        version: &Metadata,
        to: &Attributes,
    ) -> Result<()> {
        let (url, len) = (self.url_of(key), version.content_length());
        let original = client
            .retry_policy
            .retry(|| client.send(&self.transporter, Request::head(&url), ""))?;
        let mut headers =
            headers_named(original.headers(), &[&PRESERVED_HEADERS[..], &ENCRYPTION].concat());
        drop_expired_lock(&mut headers);
        for (name, value) in headers_of(to, "", "x-amz-meta-") {
            headers.insert(
                HeaderName::try_from(name).map_err(invalid_header)?,
                value.parse().map_err(invalid_header)?,
            );
        }
        let acl = self.acl(client, key)?;
        headers.extend(acl.iter().flat_map(|acl| acl.as_headers()));

        let client = &client.with_copy_timeout(len.min(MAX_COPY_SIZE));
        let from_version = |request| {
            let request = self.with_copy_source(key, request);
            version.etag().into_iter().fold(request, |it, etag| it.header(IF_SOURCE, etag))
        };
        let tags = || -> Result<_> {
            let has_tags = original.headers().contains_key("x-amz-tagging-count");
            let tags = has_tags.then(|| self.tags(client, key)).transpose()?;
            Ok(tags.map(|tags| (HeaderName::from_static(TAGS), tags)))
        };
        if len <= MAX_COPY_SIZE {
            let request = || {
                with_headers(Request::put(&url), &headers)
                    .header("x-amz-metadata-directive", "REPLACE")
            };
            let reply = client.retry_policy.retry(|| {
                self.send_and_check_body(client, from_version(request()), String::new())
            })?;
            if let Some(copy) = copy_with_stale_attributes(client, key, &reply, to)? {
                headers.extend(tags()?);
                reupload(client, key, copy, to, &headers)?;
            }
        } else {
            headers.extend(tags()?);
            self.copy_in_parts(client, key, version, &headers, from_version)?;
        }
        acl.map_or(Ok(()), |acl| self.restore_acl(client, key, &acl))
    }

    fn copy_in_parts(
        &self,
        client: &Client,
        key: &str,
        version: &Metadata,
        headers: &HeaderMap,
        from_version: impl Fn(request::Builder) -> request::Builder,
    ) -> Result<()> {
        let send = |request: &dyn Fn() -> request::Builder, body: &str| -> Result<CopyReply> {
            client.parse_xml(
                &client
                    .retry_policy
                    .retry(|| self.send_and_check_body(client, request(), body.into()))?,
            )
        };
        let (url, len) = (self.url_of(key), version.content_length());
        let started = send(&|| with_headers(Request::post(format!("{url}?uploads")), headers), "")?;
        let url = format!("{url}?uploadId={}", escape(&started.upload_id));
        let copy_part = |index: u64| {
            let (number, start) = (index + 1, index * MAX_COPY_SIZE);
            let range = format!("bytes={start}-{}", (start + MAX_COPY_SIZE).min(len) - 1);
            let part = || Request::put(format!("{url}&partNumber={number}"));
            let copied =
                send(&|| from_version(part()).header("x-amz-copy-source-range", &range), "")?;
            let etag = quick_xml::escape::escape(copied.e_tag);
            Ok(format!("<Part><PartNumber>{number}</PartNumber><ETag>{etag}</ETag></Part>"))
        };
        let parts: Result<String> = (0..len.div_ceil(MAX_COPY_SIZE)).map(copy_part).collect();
        let finished = parts.and_then(|parts| {
            let finish = || {
                version
                    .etag()
                    .into_iter()
                    .fold(Request::post(&url), |it, etag| it.header("if-match", etag))
            };
            send(&finish, &format!("<CompleteMultipartUpload>{parts}</CompleteMultipartUpload>"))
        });
        if finished.is_err()
            && let Err(error) = client.send(&self.transporter, Request::delete(&url), "")
        {
            log::warn!("the parts of an abandoned copy may remain: {error}");
        }
        finished.map(drop)
    }

    /// An object's tags, as a header. A copy in one piece keeps them by itself.
    fn tags(&self, client: &Client, key: &str) -> Result<HeaderValue> {
        let get = || {
            client.send(
                &self.transporter,
                Request::get(format!("{}?tagging", self.url_of(key))),
                "",
            )
        };
        let tagging: Tagging =
            client.parse_xml(&client.retry_policy.retry(get)?.into_body().to_vec())?;
        let pairs = tagging
            .tag_set
            .tag
            .iter()
            .map(|it| format!("{}={}", escape(&it.key), escape(&it.value)));
        pairs.collect::<Vec<_>>().join("&").parse().map_err(invalid_header)
    }

    fn with_copy_source(&self, from: &str, request: request::Builder) -> request::Builder {
        request.header("x-amz-copy-source", format!("/{}/{}", self.name, encode_key(from)))
    }

    /// Sends a request that S3 may answer with 200 at once, and with its error later.
    fn send_and_check_body(
        &self,
        client: &Client,
        request: request::Builder,
        body: String,
    ) -> Result<Vec<u8>> {
        let (parts, body) = client.send(&self.transporter, request, body)?.into_parts();
        let body = body.to_vec();
        match String::from_utf8_lossy(&body).contains("<Error>") {
            true => Err(client.map_error(ErrorReply::new(&parts, &body).into_error())),
            false => Ok(body),
        }
    }
}

/// The copy that `reply` describes, if the server kept the original's content type or cache control
/// on it, as SeaweedFS 4.18 does.
fn copy_with_stale_attributes(
    client: &Client,
    key: &str,
    reply: &[u8],
    wanted: &Attributes,
) -> Result<Option<Metadata>> {
    if !client.may_ignore_conditions {
        return Ok(None);
    }
    let etag = client.parse_xml::<CopyReply>(reply).unwrap_or_default().e_tag;
    Ok(found(client.stat_key(key))?.filter(|now| {
        let has = attributes_of(now);
        now.etag().is_some_and(|now| now.trim_matches('"') == etag.trim_matches('"'))
            && (has.content_type(), has.cache_control())
                != (wanted.content_type(), wanted.cache_control())
    }))
}

/// Downloads `version` and uploads it over itself, with `attributes` and the rest of `headers`.
fn reupload(
    client: &Client,
    key: &str,
    version: Metadata,
    attributes: &Attributes,
    headers: &HeaderMap,
) -> Result<()> {
    let text = |name| Some((name, String::from_utf8_lossy(headers.get(name)?.as_bytes()).into()));
    let rest = PRESERVED_HEADERS.into_iter().chain(ENCRYPTION).chain(GRANTS).chain([TAGS]);
    Upload::new(client, key, attributes, true)
        .with_content_headers(rest.filter_map(text).collect())
        .finish_with_own_content(version)
}

/// S3 refuses a new lock that ends in the past.
fn drop_expired_lock(headers: &mut HeaderMap) {
    let until = headers.get("x-amz-object-lock-retain-until-date").and_then(|it| it.to_str().ok());
    let until = until.and_then(|until| until.parse::<opendal::raw::Timestamp>().ok());
    if until.is_some_and(|until| until <= opendal::raw::Timestamp::now()) {
        headers.remove("x-amz-object-lock-retain-until-date");
        headers.remove("x-amz-object-lock-mode");
    }
}

fn with_headers(request: request::Builder, headers: &HeaderMap) -> request::Builder {
    headers.iter().fold(request, |request, (name, value)| request.header(name, value))
}

fn invalid_header(cause: impl std::fmt::Display) -> crate::error::Error {
    invalid(cause.to_string())
}

/// The reply to a copy, or to any step of one in parts.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct CopyReply {
    upload_id: String,
    e_tag: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Tagging {
    tag_set: TagSet,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct TagSet {
    tag: Vec<Tag>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "PascalCase")]
struct Tag {
    key: String,
    value: String,
}
