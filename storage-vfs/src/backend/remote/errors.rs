//! From opendal's errors to ours: the right kind, the cause in few words, and no secret.
//!
//! Their own text is never passed on, since it holds whole URLs and headers.

use std::error::Error as _;
use std::io;

use http::StatusCode;
use opendal::ErrorKind as Theirs;

use super::service::Connection;
use crate::backend::net::{Refusal, parse_retry_after};
use crate::error::{Error, ErrorKind};
use crate::percent::escape;

const LONGEST_CAUSE: usize = 400;
/// A reply with one of these codes is about the bucket, and says nothing of the file.
const MISSING_BUCKET: [&str; 3] = ["NoSuchBucket", "ContainerNotFound", "ShareNotFound"];
/// S3 sends these with 400, and not with 403.
const BAD_TOKEN: [&str; 3] = ["ExpiredToken", "InvalidToken", "TokenRefreshRequired"];
/// S3 sends these with statuses that would not tell that another try may succeed.
const PASSING: [&str; 6] = [
    "ConditionalRequestConflict",
    "InternalError",
    "OperationAborted",
    "RequestTimeout",
    "ServiceUnavailable",
    "SlowDown",
];
/// The code with which our own transport says that a path is a folder.
pub(super) const FOLDER_CODE: &str = "PathIsAFolder";

/// The values to keep out of messages.
#[derive(Default)]
pub(super) struct Secrets(Vec<String>);

impl Secrets {
    fn hide(&self, text: String) -> String {
        self.0.iter().fold(text, |text, secret| text.replace(secret, "…"))
    }
}

impl<S: AsRef<str>> FromIterator<S> for Secrets {
    fn from_iter<I: IntoIterator<Item = S>>(secrets: I) -> Self {
        let spellings = |secret: S| [escape(secret.as_ref()), secret.as_ref().to_owned()];
        Self(secrets.into_iter().flat_map(spellings).filter(|text| !text.is_empty()).collect())
    }
}

/// The cause of an error that [`is_missing_bucket`].
#[derive(Debug)]
struct MissingBucket(String);

impl std::fmt::Display for MissingBucket {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the bucket, container or share of {} does not exist", self.0)
    }
}

impl std::error::Error for MissingBucket {}

/// It is no `NotFound`, which would let a misspelt bucket fall through to a lower layer.
pub(super) fn missing_bucket(name: &str) -> Error {
    Error::new(ErrorKind::InvalidInput, MissingBucket(name.to_owned()))
}

pub(super) fn is_missing_bucket(error: &Error) -> bool {
    error.cause().is_some_and(|cause| cause.is::<MissingBucket>())
}

/// The error for a reply to a request that opendal did not make, in the form of those that it did.
pub(super) fn refusal(parts: http::response::Parts, body: &[u8]) -> opendal::Error {
    let kind = match parts.status {
        StatusCode::NOT_FOUND => Theirs::NotFound,
        StatusCode::PRECONDITION_FAILED => Theirs::ConditionNotMatch,
        _ => Theirs::Unexpected,
    };
    let header = parts.headers.get("x-ms-error-code").and_then(|code| code.to_str().ok());
    let message = header.map_or(String::from_utf8_lossy(body), |code| {
        format!("<Code>{code}</Code>{}", String::from_utf8_lossy(body)).into()
    });
    opendal::raw::with_error_response_context(opendal::Error::new(kind, message), parts)
}

pub(super) fn explain(error: &opendal::Error, connection: &Connection) -> Error {
    let Connection { name, secrets, advice, .. } = connection;
    let status = status_of(error);
    let code = field(error.message(), "code");
    if code.is_some_and(|code| MISSING_BUCKET.contains(&code)) {
        return missing_bucket(name);
    }
    if code == Some(FOLDER_CODE) {
        return ErrorKind::IsADirectory.into();
    }
    let cause = match status {
        Some(status) => {
            let said = code.into_iter().chain(field(error.message(), "message"));
            said.fold(format!("answered {status}"), |cause, part| format!("{cause}: {part}"))
        }
        None => format!("failed: {}", chain_of(error)),
    };
    let (kind, advice) = match (kind_of(error, status, code, &cause), right_region(error, code)) {
        (kind @ (ErrorKind::NotFound | ErrorKind::IsADirectory | ErrorKind::NotADirectory), _) => {
            return kind.into();
        }
        (_, Some(region)) => {
            (ErrorKind::InvalidInput, format!("; the bucket needs the setting `region={region}`"))
        }
        (kind @ ErrorKind::PermissionDenied, _) => (kind, format!("; {advice}")),
        (kind, _) => (kind, String::new()),
    };
    let message = format!("{name} {}{advice}", tidy(&secrets.hide(cause)));
    let Some(status) = status else {
        let ours = Error::new(kind, message);
        let mut causes = sources(error).filter_map(|it| it.downcast_ref::<io::Error>());
        return match causes.find_map(io::Error::raw_os_error) {
            Some(code) => ours.with_origin(io::Error::from_raw_os_error(code)),
            None => ours,
        };
    };
    let retry_after = header_of(error, "retry-after").and_then(|it| parse_retry_after(&it));
    Refusal { status: status.as_u16(), retry_after, message }.into_error(kind)
}

/// For a call whose only free part is the caller's attributes: a 400 is about those.
pub(super) fn blame_attributes(error: Error) -> Error {
    match Refusal::of(&error) {
        Some(Refusal { status: 400, message, .. }) if error.kind() == ErrorKind::Other => {
            crate::error::invalid(message.clone())
        }
        _ => error,
    }
}

/// Where the bucket is, if the reply says that it was looked for in another region.
fn right_region(error: &opendal::Error, code: Option<&str>) -> Option<String> {
    let is_elsewhere = status_of(error)?.is_redirection()
        || matches!(code?, "AuthorizationHeaderMalformed" | "IllegalLocationConstraintException");
    let in_message =
        || Some(error.message().split_once("expecting '")?.1.split('\'').next()?.into());
    let region: String = header_of(error, "x-amz-bucket-region").or_else(in_message)?;
    let is_name = region.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(&byte));
    (is_elsewhere && is_name).then_some(region)
}

fn kind_of(
    error: &opendal::Error,
    status: Option<StatusCode>,
    code: Option<&str>,
    cause: &str,
) -> ErrorKind {
    let code = code.unwrap_or_default();
    let says = |words: &[&str]| status.is_none() && words.iter().any(|word| cause.contains(word));
    match (error.kind(), status.map_or(0, |status| status.as_u16())) {
        (Theirs::NotFound, _) => ErrorKind::NotFound,
        (Theirs::IsADirectory, _) => ErrorKind::IsADirectory,
        (Theirs::NotADirectory, _) => ErrorKind::NotADirectory,
        (Theirs::PermissionDenied, _) | (_, 401 | 403 | 407) => ErrorKind::PermissionDenied,
        _ if BAD_TOKEN.contains(&code) => ErrorKind::PermissionDenied,
        // Most conditions are that the file be absent. Calls with another look at this kind.
        (Theirs::AlreadyExists | Theirs::ConditionNotMatch, _) | (_, 412) => {
            ErrorKind::AlreadyExists
        }
        _ if code == "KeyTooLongError" => ErrorKind::InvalidPath,
        _ if code == "EntityTooLarge" => ErrorKind::TooLarge,
        (Theirs::Unsupported, _) | (_, 501) => ErrorKind::Unsupported,
        (Theirs::ConfigInvalid, _) => ErrorKind::InvalidInput,
        // Kubo answers every refusal with 500.
        (_, 500) if cause.ends_with("Not a directory") => ErrorKind::NotADirectory,
        (_, 413) => ErrorKind::TooLarge,
        (_, 507) => ErrorKind::StorageFull,
        (Theirs::RateLimited, _) | (_, 408 | 429 | 499..) => ErrorKind::Unavailable,
        _ if PASSING.contains(&code) => ErrorKind::Unavailable,
        // What FTP, ssh and the signers have to say reaches us only as text.
        _ if says(&["[530]", "Permission denied", "signing credential", "Host key"]) => {
            ErrorKind::PermissionDenied
        }
        _ if cause.contains("invalid_grant") || cause.contains("invalid_client") => {
            ErrorKind::PermissionDenied
        }
        _ if says(&["[452]", "[552]"]) => ErrorKind::StorageFull,
        _ if says(&["Connection", "connect", "cut short", "certificate"]) => ErrorKind::Unavailable,
        _ if error.is_temporary() || is_about_a_socket(error) => ErrorKind::Unavailable,
        _ if says(&["building http request", "signing http request"]) => ErrorKind::Other,
        // opendal's retry layer marks every error that it passes on as persistent.
        (_, 0) if error.is_persistent() => ErrorKind::Unavailable,
        _ => ErrorKind::Other,
    }
}

fn sources(error: &opendal::Error) -> impl Iterator<Item = &(dyn std::error::Error + 'static)> {
    std::iter::successors(error.source(), |&source| source.source())
}

fn is_about_a_socket(error: &opendal::Error) -> bool {
    sources(error).filter_map(|source| source.downcast_ref::<io::Error>()).any(|source| {
        source.kind() == io::ErrorKind::BrokenPipe
            || ErrorKind::from(source.kind()) == ErrorKind::Unavailable
    })
}

/// opendal shows the status only in its text.
pub(super) fn status_of(error: &opendal::Error) -> Option<StatusCode> {
    let text = error.to_string();
    text.split_once("response: Parts { status: ")?.1.get(..3)?.parse().ok()
}

/// The same goes for the reply's headers.
fn header_of(error: &opendal::Error, name: &str) -> Option<String> {
    let text = error.to_string();
    let value = text.split_once("response: Parts {")?.1.split_once(&format!("\"{name}\": \""))?.1;
    value.split('"').next().map(Into::into)
}

/// A field of a service's error, whether opendal left it as XML or JSON or printed it with `Debug`.
fn field<'a>(message: &'a str, name: &str) -> Option<&'a str> {
    let lower = message.to_ascii_lowercase();
    let json_name = if name == "code" { "error" } else { "error_description" };
    let starts = [
        (format!("<{name}>"), '<'),
        (format!("{name}: \""), '"'),
        (format!("\"{name}\":\""), '"'),
        (format!("\"{json_name}\":\""), '"'),
    ];
    let value = starts.iter().find_map(|(start, end)| {
        message[lower.find(start)? + start.len()..].split([*end, '\n']).next()
    })?;
    // Azure appends the request's id and time.
    Some(value.split(" RequestId:").next()?.trim_end_matches('.')).filter(|value| !value.is_empty())
}

fn chain_of(error: &opendal::Error) -> String {
    let mut chain = match error.message() {
        "read data from http response" | "reader got too little data" => "the reply was cut short",
        message => message,
    }
    .to_owned();
    for source in sources(error) {
        let text = match source.downcast_ref::<opendal::Error>() {
            Some(inner) => inner.message().to_owned(),
            None => source.to_string(),
        };
        if !chain.contains(&text) {
            chain = format!("{chain}: {text}");
        }
    }
    chain
}

/// One short line, with no URL's query.
fn tidy(cause: &str) -> String {
    let words = cause.split(|letter: char| letter.is_whitespace() || letter.is_control());
    let words = words.filter(|word| !word.is_empty()).map(|word| match word.split_once('?') {
        Some((address, query)) if query.contains('=') => address,
        _ => word,
    });
    words.collect::<Vec<_>>().join(" ").chars().take(LONGEST_CAUSE).collect()
}
