//! What the services ask of a client: when to come back, how to sign, and what their refusals mean.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use storage_tests::servers::{Azurite, SECRET, SeaweedFs, has_clients};
use storage_vfs::ErrorKind::{InvalidInput, InvalidPath, PermissionDenied, Unavailable};
use storage_vfs::{Attributes, Vfs, WriteOptions};

use super::checks::{every_call_fails, large, new_bucket, open};
use super::child;
use super::faults::{bucket, s3_at};
use super::mock::object_store::{Dialect, answers};
use super::mock::server::{Mock, Reply, Request};
use crate::expectations::assert_fails;

fn refusal(status: u16, code: &str, message: &str) -> Reply {
    Reply::new(status, format!("<Error><Code>{code}</Code><Message>{message}</Message></Error>"))
}

/// A bucket that holds `a`. `intercept` is given each request, and the way to carry it out.
fn s3_with(
    mut intercept: impl FnMut(&Request, &mut dyn FnMut() -> Reply) -> Reply + Send + 'static,
) -> (Mock, Vfs) {
    let mut answer = answers(Dialect::S3, &["a"]);
    let mock = Mock::start(move |request| intercept(request, &mut || answer(request)));
    let fs = open(&s3_at(&mock.origin()));
    (mock, fs)
}

fn is_copy(request: &Request) -> bool {
    !request.header("x-amz-copy-source").is_empty()
}

#[test]
fn retry_after_is_waited_for() {
    type Case = (fn(&Request) -> bool, fn(&Vfs) -> storage_vfs::Result<()>);
    let cases: [Case; 6] = [
        (|it| it.method == "HEAD", |fs| fs.metadata("a").map(drop)),
        (|it| it.method == "GET", |fs| fs.read("a").map(drop)),
        (|it| it.method == "DELETE", |fs| fs.remove("a")),
        (is_copy, |fs| fs.copy_to("a", fs, "b").map(drop)),
        (|it| it.method == "PUT", |fs| fs.write("b", "").map(drop)),
        (|it| it.param("partNumber") == Some("1"), |fs| fs.write("b", large()).map(drop)),
    ];
    let check = |index: usize, (applies_to, call): Case| {
        let times = Arc::new(Mutex::new(Vec::new()));
        let seen = times.clone();
        let (_mock, fs) = s3_with(move |request, answer| {
            let mut seen = seen.lock().unwrap();
            seen.extend(applies_to(request).then(Instant::now));
            match applies_to(request) && seen.len() == 1 {
                true => Reply::new([503, 429][index % 2], "").with("retry-after", 1),
                false => answer(),
            }
        });
        call(&fs).unwrap();
        let times = times.lock().unwrap();
        assert!(times[1] - times[0] >= Duration::from_secs(1), "case {index}");
    };
    std::thread::scope(|scope| {
        for (index, case) in cases.into_iter().enumerate() {
            scope.spawn(move || check(index, case));
        }
    });
}

#[test]
fn retry_after_beyond_the_timeout_fails_at_once() {
    for header in ["31", "Fri, 31 Dec 2100 23:59:59 GMT", "99999999999999999999999"] {
        let (mock, fs) = bucket(move |_| Reply::new(503, "").with("retry-after", header));
        assert_fails(fs.write("a", ""), Unavailable, "asks to wait");
        assert_eq!(mock.take_log().iter().filter(|line| line.starts_with("PUT")).count(), 1);
        let mock = Mock::start(move |_| Reply::new(429, "").with("retry-after", header));
        assert_fails(open(&s3_at(&mock.origin())).read("a"), Unavailable, "asks to wait");
        assert_eq!(mock.take_log().len(), 1);
    }
    for header in ["soon", "-1", "", "Sun, 06 Nov 1994 08:49:37 GMT"] {
        let mock = Mock::start(move |_| Reply::new(503, "").with("retry-after", header));
        assert_fails(open(&format!("{}?retries=1", mock.origin())).read("a"), Unavailable, "503");
        assert_eq!(mock.take_log().len(), 2, "{header}");
    }
}

#[test]
fn copy_and_move_survive_a_transient_failure() {
    let failures: [fn() -> Reply; 4] = [
        || refusal(503, "SlowDown", "Please reduce your request rate"),
        || refusal(200, "InternalError", "We encountered an internal error"),
        || refusal(409, "ConditionalRequestConflict", "Another request is under way"),
        Reply::lost,
    ];
    for (failure, takes_effect) in failures.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        let mut copies = 0;
        let (_mock, fs) = s3_with(move |request, answer| {
            copies += usize::from(is_copy(request));
            if !is_copy(request) || copies % 2 == 0 {
                return answer();
            }
            takes_effect.then(answer);
            failure()
        });
        fs.copy_to("a", &fs, "b").unwrap();
        fs.move_to("b", &fs, "c").unwrap();
        assert!(fs.read("c").unwrap() == "a" && !fs.exists("b").unwrap());
    }
}

#[test]
fn copy_needs_no_right_to_read_versions_or_even_to_copy() {
    let (mock, fs) = s3_with(|request, answer| match request.header("x-amz-copy-source") {
        source if source.contains("versionId") || source.ends_with("/b") => {
            refusal(403, "AccessDenied", "Access Denied")
        }
        _ => answer().with("x-amz-version-id", "3HL4kqtJlcpXroDTDmJ"),
    });
    fs.copy_to("a", &fs, "b").unwrap();
    assert!(
        !mock.take_log().iter().any(|line| line.starts_with("GET /files/a")),
        "it was streamed"
    );
    fs.move_to("b", &fs, "c").unwrap();
    assert!(fs.read("c").unwrap() == "a" && !fs.exists("b").unwrap());
}

/// A reply to HEAD has no body, so only another request can tell what its 400 means.
#[test]
fn expired_token_is_a_matter_of_credentials() {
    for code in ["ExpiredToken", "InvalidToken", "TokenRefreshRequired"] {
        let mock = Mock::start(move |_| {
            refusal(400, code, "The token is no good").with("x-amz-bucket-region", "us-east-1")
        });
        every_call_fails(&s3_at(&mock.origin()), PermissionDenied, code, SECRET);
    }
}

#[test]
fn wrong_region_names_the_right_one() {
    for (status, code) in [(301, "PermanentRedirect"), (400, "AuthorizationHeaderMalformed")] {
        let mock = Mock::start(move |_| {
            refusal(status, code, "Not here").with("x-amz-bucket-region", "eu-north-1")
        });
        every_call_fails(&s3_at(&mock.origin()), InvalidInput, "`region=eu-north-1`", SECRET);
    }
}

#[test]
fn wrong_endpoint_on_oss_names_the_right_one() {
    let body =
        "<Error><Code>AccessDenied</Code><Endpoint>oss-cn-beijing.example</Endpoint></Error>";
    let mock = Mock::start(move |_| Reply::new(403, body));
    let listing = open(&super::mock::oss_at(&mock, "files")).read_dir("");
    assert_fails(listing, PermissionDenied, "the bucket is at `oss-cn-beijing.example`");
}

#[test]
fn region_comes_from_the_profile() {
    if let Some(region) = child::argument() {
        let (_mock, fs) = bucket(move |request| {
            let is_right = request.header("authorization").contains(&format!("/{region}/s3/"));
            Reply::new(if is_right { 200 } else { 403 }, "")
        });
        return drop(fs.write("a", "").unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("config");
    std::fs::write(&file, "[default]\nregion = eu-west-3\n[profile work]\nregion=ap-south-1\n")
        .unwrap();
    let config = ("AWS_CONFIG_FILE", file.as_os_str());
    child::run("eu-west-3", &[config]);
    child::run("ap-south-1", &[config, ("AWS_PROFILE", "work".as_ref())]);
    child::run("sa-east-1", &[config, ("AWS_REGION", "sa-east-1".as_ref())]);
    for (text, region) in [
        ("[default\n", "us-east-1"),
        ("[default]\nregion = eu-west-3 # Paris\n", "eu-west-3"),
        ("[default]\r\nRegion = \"eu-west-3\"\r\n", "eu-west-3"),
        ("[default]\nregion = <your region>\n", "us-east-1"),
    ] {
        std::fs::write(&file, text).unwrap();
        child::run(region, &[config]);
    }
}

#[test]
fn attributes_that_the_service_refuses_are_invalid_input() {
    let (mock, fs) = s3_with(|request, answer| match &*request.method {
        "PUT" | "POST" => refusal(400, "MetadataTooLarge", "Your metadata headers are too large"),
        _ => answer(),
    });
    assert_fails(fs.write("b", ""), InvalidInput, "MetadataTooLarge");
    assert_eq!(mock.take_log().iter().filter(|line| line.starts_with("PUT")).count(), 1);
    assert_fails(fs.write("b", large()), InvalidInput, "MetadataTooLarge");
    assert_fails(fs.set_attributes("a", Attributes::new()), InvalidInput, "MetadataTooLarge");
}

fn valid_attributes_come_back_as_they_are(fs: &Vfs) {
    let values = [
        ("a_b", "two  spaces"),
        ("a1", " leading"),
        ("a", "trailing "),
        ("a_", "  "),
        ("ab", "=?UTF-8?Q?=20a?="),
        ("_a", "=?UTF-8?Q?r=C3=A9?="),
    ];
    let typed = Attributes::new().with_content_type("text/plain;  charset=utf-8");
    let all = values.iter().fold(typed, |all, (name, value)| all.with_custom(*name, *value));
    for content in [&b"small"[..], large()] {
        fs.write_with("a", content, &WriteOptions::new().with_attributes(all.clone())).unwrap();
        assert_eq!(fs.metadata("a").unwrap().attributes(), &all);
    }
    fs.write("b", "").unwrap();
    fs.set_attributes("b", all.clone()).unwrap();
    assert_eq!(fs.metadata("b").unwrap().attributes(), &all);

    fs.set_attributes("b", Attributes::new().with_content_type(" text/css ")).unwrap();
    let twice = Attributes::new().with_custom("Owner", "a").with_custom("owner", "b");
    assert_fails(fs.set_attributes("b", twice), InvalidInput, "letter case");
    assert_eq!(fs.metadata("b").unwrap().content_type(), Some("text/css"));
}

#[test]
fn s3_signs_any_valid_attributes() {
    let Some(weed) = SeaweedFs::start().filter(|_| has_clients()) else { return };
    let fs = new_bucket(&weed.url("files"));
    valid_attributes_come_back_as_they_are(&fs);
    let seen = weed.boto3("print(s3.head_object(Bucket='files', Key='a')['Metadata']['a_b'])");
    assert_eq!(seen, "two  spaces");
}

#[test]
fn azure_signs_any_valid_attributes_and_refuses_the_others() {
    let Some(azurite) = Azurite::start() else { return };
    let fs = new_bucket(&azurite.url("files"));
    valid_attributes_come_back_as_they_are(&fs);
    let before = fs.metadata("b").unwrap().attributes().clone();
    for name in ["1st", "a-b", "a.b"] {
        let wrong = Attributes::new().with_custom(name, "1").with_custom("aa", "2");
        let options = WriteOptions::new().with_attributes(wrong.clone());
        assert_fails(fs.write_with("b", "", &options), InvalidInput, name);
        assert_fails(fs.set_attributes("b", wrong), InvalidInput, name);
    }
    assert_eq!(fs.metadata("b").unwrap().attributes(), &before);
    // Azure alone counts characters.
    fs.write(&"é".repeat(1024), "").unwrap();
    assert_fails(fs.write(&"é".repeat(1025), ""), InvalidPath, "1024 characters");
}

#[test]
fn s3_counts_the_bytes_of_a_key() {
    let (_mock, fs) = s3_with(|request, answer| match request.param("prefix") {
        Some(prefix) if prefix.len() > 1024 => refusal(400, "KeyTooLongError", "Too long"),
        _ => answer(),
    });
    fs.write(&"é".repeat(512), "").unwrap();
    assert_fails(fs.write(&"é".repeat(513), ""), InvalidPath, "1024 bytes");
    assert!(!fs.exists(&"é".repeat(513)).unwrap());
}
