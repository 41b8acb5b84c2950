//! The `Authorization` headers that Aliyun OSS and Huawei OBS expect.

use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use ring::{digest, hmac};
use storage_tests::servers::{SECRET, USER};

use super::object_store::Dialect;
use super::server::Request;

pub fn authorization(dialect: Dialect, request: &Request) -> String {
    match dialect {
        Dialect::Oss => oss_v4(request),
        _ => sha1_signature(dialect, request),
    }
}

/// The only signature that a new bucket on OSS takes. The bucket is in `cn-hangzhou`.
fn oss_v4(request: &Request) -> String {
    let hex = |bytes: &[u8]| bytes.iter().map(|byte| format!("{byte:02x}")).collect::<String>();
    let escape = |text: &str| {
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-._~".contains(&byte);
        let spell = |it| if is_plain(it) { char::from(it).into() } else { format!("%{it:02X}") };
        text.bytes().map(spell).collect::<String>()
    };
    let query: BTreeMap<_, _> =
        request.query.iter().filter(|it| !it.0.is_empty()).cloned().collect();
    let field = |(name, value): (String, String)| format!("{name}={}", escape(&value));
    let query: Vec<_> =
        query.into_iter().map(|it| field(it).trim_end_matches('=').to_owned()).collect();
    let is_signed =
        |name: &str| name.starts_with("x-oss-") || ["content-md5", "content-type"].contains(&name);
    let headers = request.headers.iter().filter(|(name, _)| is_signed(name));
    let canonical = format!(
        "{}\n/files{}\n{}\n{}\n\nUNSIGNED-PAYLOAD",
        request.method,
        escape(&request.path).replace("%2F", "/"),
        query.join("&"),
        headers.map(|(name, value)| format!("{name}:{value}\n")).collect::<String>()
    );
    let time = request.header("x-oss-date");
    let scope = format!("{}/cn-hangzhou/oss/aliyun_v4_request", time.get(..8).unwrap_or_default());
    let hash = hex(digest::digest(&digest::SHA256, canonical.as_bytes()).as_ref());
    let text = format!("OSS4-HMAC-SHA256\n{time}\n{scope}\n{hash}");
    let sign = |key: Vec<u8>, text: &str| {
        hmac::sign(&hmac::Key::new(hmac::HMAC_SHA256, &key), text.as_bytes()).as_ref().to_vec()
    };
    let signature =
        scope.split('/').chain([&*text]).fold(format!("aliyun_v4{SECRET}").into_bytes(), sign);
    format!("OSS4-HMAC-SHA256 Credential={USER}/{scope},Signature={}", hex(&signature))
}

/// The expected value is what alibabacloud-oss-v2 1.4.1, Aliyun's own client, makes of this
/// request.
#[test]
fn mock_checks_the_signature_that_aliyun_makes() {
    let pair = |(name, value): (&str, &str)| (name.to_owned(), value.to_owned());
    let headers = [
        ("content-type", "text/plain"),
        ("content-length", "0"),
        ("x-oss-meta-a", "b  c"),
        ("x-oss-date", "20250101T000000Z"),
        ("x-oss-content-sha256", "UNSIGNED-PAYLOAD"),
    ];
    let request = Request {
        method: "PUT".into(),
        raw_path: "/a%20%2B%C3%A9".into(),
        path: "/a +é".into(),
        query: [("uploadId", "a/b"), ("partNumber", "1"), ("acl", "")].map(pair).into(),
        headers: headers.map(pair).into(),
        body: Vec::new(),
    };
    assert_eq!(
        oss_v4(&request),
        "OSS4-HMAC-SHA256 Credential=tester/20250101/cn-hangzhou/oss/aliyun_v4_request,\
         Signature=f3fc9122f5d192f1d90a282bb82100f3dc52bfced3f7e3d85831a5bbe9ccd6e4"
    );
}

/// The signature of OBS, and the V1 of OSS, which are alike.
fn sha1_signature(dialect: Dialect, request: &Request) -> String {
    let (word, prefix, resource) = match dialect {
        Dialect::Obs => ("OBS", "x-obs-", format!("/127.0.0.1{}", request.raw_path)),
        _ => ("OSS", "x-oss-", format!("/files{}", request.path)),
    };
    let mut text = format!("{}\n", request.method);
    text.extend(
        ["content-md5", "content-type", "date"].map(|name| request.header(name).to_owned() + "\n"),
    );
    let own = request.headers.iter().filter(|(name, _)| name.starts_with(prefix));
    text.extend(own.map(|(name, value)| format!("{name}:{value}\n")));
    text += &resource;
    let signed = ["continuation-token", "partNumber", "uploadId", "uploads"];
    let signed = signed.iter().filter_map(|name| Some((name, request.param(name)?)));
    for (index, (name, value)) in signed.enumerate() {
        let (before, equals) =
            (if index == 0 { '?' } else { '&' }, if value.is_empty() { "" } else { "=" });
        text += &format!("{before}{name}{equals}{value}");
    }
    let key = hmac::Key::new(hmac::HMAC_SHA1_FOR_LEGACY_USE_ONLY, SECRET.as_bytes());
    format!("{word} {USER}:{}", BASE64_STANDARD.encode(hmac::sign(&key, text.as_bytes())))
}
