//! Real media is never called a fake, and passes as nothing that it is not.

use base64::Engine;
use storage_tests::browser::Browser;

use super::*;

const AUDIO: &str = "ffmpeg -v error -f lavfi -i sine=d=0.5";
const VIDEO: &str = "ffmpeg -v error -f lavfi -i testsrc=d=0.2:s=128x96";

/// The type and the extension under which `content` is stored.
async fn stored_type(accept: &str, name: &str, content: &[u8]) -> Result<(String, String)> {
    let docs = container(|c| c.accept([accept]).key("a.{ext}"));
    let saved = docs.save(Upload::new(name, content.to_vec())).await?;
    Ok((saved.content_type().to_owned(), saved.key()[2..].to_owned()))
}

/// It passes under its extension, its type and its kind, and not as an image.
async fn assert_passes(content: &[u8], extension: &str, mime: &str, how: &str) {
    let (name, kind) = (format!("a.{extension}"), mime.split('/').next().unwrap());
    for accept in [&format!(".{extension}"), mime, &format!("{kind}/*")] {
        let judged = stored_type(accept, &name, content).await.map_err(|error| error.to_string());
        assert_eq!(judged, Ok((mime.to_owned(), extension.to_owned())), "{how} under {accept}");
    }
    assert!(refusal(stored_type("image/*", &name, content).await).is_some(), "{how}");
}

#[tokio::test]
async fn video_passes_whatever_its_brand() {
    let Some(dir) = TestDir::with_tools("ffmpeg mkvmerge", &[]) else { return };
    for (options, extension, mime) in [
        ("-brand XAVC -f mp4", "mp4", "video/mp4"),
        ("-brand MSNV -f mp4", "mov", "video/quicktime"),
        ("-brand cmfc -movflags frag_keyframe+empty_moov -f mp4", "mp4", "video/mp4"),
        ("-brand 3gp5 -f mp4", "mp4", "video/mp4"),
        ("-f mov", "mov", "video/quicktime"),
        ("-f 3gp", "3gp", "video/3gpp"),
        ("-f 3g2", "3g2", "video/3gpp2"),
        ("-c libvpx -f webm", "webm", "video/webm"),
        ("-f matroska", "mkv", "video/matroska"),
        ("-f mpegts", "ts", "video/mp2t"),
        ("-f mpegts", "mpg", "video/mpeg"),
        ("-mpegts_m2ts_mode 1 -f mpegts", "mts", "video/mp2t"),
    ] {
        let video = dir.output_of(&format!("{VIDEO} {options} ../out"));
        assert_passes(&video, extension, mime, options).await;
        assert!(stored_type("video/*", "blob", &video).await.is_ok(), "{options}");
        for name in [&format!("a.{extension}"), "a.weba", "blob"] {
            assert!(
                refusal(stored_type("audio/*", name, &video).await).is_some(),
                "{options} as {name}"
            );
        }
    }
    let merged = dir.output_of(&format!("{VIDEO} a.mp4; mkvmerge -q -o ../out a.mp4"));
    assert_passes(&merged, "mkv", "video/matroska", "mkvmerge").await;
}

#[tokio::test]
async fn matroska_passes_however_its_header_is_spelled() {
    let Some(dir) = TestDir::with_tools("ffmpeg ffprobe", &[]) else { return };
    let video = dir.output_of(&format!("{VIDEO} -f matroska ../out"));
    let at = video.windows(11).position(|bytes| bytes == b"\x42\x82\x88matroska").unwrap();
    // GStreamer ends the text with a zero, and other muxers give each length in more bytes.
    for doc_type in [&b"\x42\x82\x89matroska\0"[..], b"\x42\x82\x01\0\0\0\0\0\0\x08matroska"] {
        let mut respelled = [&video[..at], doc_type, &video[at + 11..]].concat();
        respelled[4] += doc_type.len() as u8 - 11;
        std::fs::write(dir.path("out"), &respelled).unwrap();
        assert!(dir.run("ffprobe -v error -show_format ../out").contains("matroska"));
        assert_passes(&respelled, "mkv", "video/matroska", "respelled").await;
    }
}

#[tokio::test]
async fn sound_passes_with_or_without_a_tag() {
    let Some(dir) = TestDir::with_tools("ffmpeg", &[]) else { return };
    // The tag that ffmpeg puts before an MP3, without and with a cover picture of over 16 KiB.
    dir.run(&format!("{VIDEO},noise=alls=99 -frames 1 cover.png"));
    let tags = ["", "-i cover.png -map 0 -map 1 -c:v copy"].map(|cover| {
        let mp3 = dir.output_of(&format!("{AUDIO} {cover} -f mp3 ../out"));
        mp3[..10 + mp3[6..10].iter().fold(0, |len, byte| len << 7 | usize::from(*byte))].to_vec()
    });
    assert!(tags[1].len() > 16 << 10);
    for (options, extension, mime) in [
        ("-ar 8000 -id3v2_version 0 -f mp3", "mp3", "audio/mpeg"),
        ("-ar 11025 -id3v2_version 0 -write_xing 0 -f mp3", "mp3", "audio/mpeg"),
        ("-f mp2", "mp2", "audio/mpeg"),
        ("-f flac", "flac", "audio/flac"),
        ("-f adts", "aac", "audio/aac"),
        ("-c aac -f latm", "aac", "audio/aac"),
        ("-c aac -f 3gp", "m4a", "audio/mp4"),
        ("-c aac -movflags faststart -f 3gp", "3gp", "audio/3gpp"),
        ("-movflags frag_keyframe+empty_moov -f mp4", "mp4", "audio/mp4"),
        ("-f webm", "webm", "audio/webm"),
        ("-c libvorbis -live 1 -f webm", "weba", "audio/webm"),
        ("-f matroska", "mka", "audio/matroska"),
        ("-f matroska", "mkv", "audio/matroska"),
        ("-f opus", "opus", "audio/ogg"),
        ("-rf64 always -f wav", "wav", "audio/wav"),
        ("-c pcm_f32be -f aiff", "aif", "audio/aiff"),
        ("-f caf", "caf", "audio/x-caf"),
        ("-f au", "au", "audio/basic"),
        ("-f asf", "wma", "audio/x-ms-wma"),
    ] {
        let sound = dir.output_of(&format!("{AUDIO} {options} ../out"));
        assert_passes(&sound, extension, mime, options).await;
        if matches!(extension, "mp3" | "flac" | "aac") {
            for tag in &tags {
                let how = format!("{options} after {} bytes", tag.len());
                assert_passes(&[&tag[..], &sound].concat(), extension, mime, &how).await;
            }
            let nameless = stored_type("audio/*", "blob", &[&tags[0][..], &sound].concat()).await;
            assert_eq!(nameless.unwrap(), (mime.to_owned(), extension.to_owned()));
        }
    }
    let broadcast = dir.output_of(&format!("{AUDIO} -f mp3 - | tail -c +500 > ../out"));
    assert_passes(&broadcast, "mp3", "audio/mpeg", "from the middle of a frame").await;
    let ripped = dir.output_of(&format!("{AUDIO} -c libmp3lame -f wav ../out"));
    assert_passes(&ripped, "mp3", "audio/mpeg", "in a WAV header").await;
}

#[tokio::test]
async fn phone_recording_that_lists_its_tracks_last_passes_as_sound() {
    let Some(dir) = TestDir::with_tools("ffmpeg", &[]) else { return };
    for (format, name) in [("3gp", "a.3ga"), ("3gp", "a.amr"), ("mp4", "a.aac")] {
        let sound = dir.output_of(&format!(
            "ffmpeg -v error -f lavfi -i anoisesrc=d=3 -c aac -f {format} ../out"
        ));
        assert!(sound.len() > 17 << 10);
        let (mime, extension) = stored_type("audio/*", name, &sound).await.unwrap();
        assert!(mime.starts_with("audio/") && extension == format, "{name}: {mime} {extension}");

        let video = dir.output_of(&format!("{VIDEO} -movflags faststart -f {format} ../out"));
        assert!(refusal(stored_type("audio/*", name, &video).await).is_some(), "{name}");
    }
}

#[tokio::test]
async fn what_a_browser_records_passes_as_sound() {
    let Some(browser) = Browser::start() else { return };
    let tab = browser.open("data:text/html,<button style='font-size:99px'>Record</button>");
    // A page may make sound only after a click.
    tab.click("button");
    for (asked, extension) in [("audio/webm", "webm"), ("audio/mp4", "mp4")] {
        let recorded = tab.eval(&format!(
            "new Promise(done => {{
                const sound = new AudioContext({{ sinkId: {{ type: 'none' }} }});
                const [tone, to] = [sound.createOscillator(), sound.createMediaStreamDestination()];
                tone.connect(to);
                tone.start();
                const [recorder, parts] = [new MediaRecorder(to.stream, {{ mimeType: '{asked}' }}), []];
                recorder.ondataavailable = event => {{
                    parts.push(event.data);
                    if (new Blob(parts).size > 1000) recorder.stop();
                }};
                const reader = new FileReader();
                reader.onload = () => done(reader.result.split(',')[1]);
                recorder.onstop = () => reader.readAsDataURL(new Blob(parts));
                recorder.start(100);
            }})"
        ));
        let recorded = base64::prelude::BASE64_STANDARD.decode(recorded.as_str().unwrap()).unwrap();
        assert_passes(&recorded, extension, asked, "Chromium").await;
        // A container that takes video has always taken these.
        for accept in ["audio/*", asked, "video/*"] {
            let judged = stored_type(accept, "blob", &recorded).await.unwrap();
            assert_eq!(judged, (asked.to_owned(), extension.to_owned()));
        }
    }
}

#[tokio::test]
async fn eps_and_illustrator_files_pass() {
    let drawing = b"%!PS\n0 0 moveto 9 9 lineto stroke showpage";
    let Some(dir) = TestDir::with_tools("gs epstool", &[("a.ps", drawing)]) else { return };
    let plain = dir.output_of("gs -q -sDEVICE=eps2write -o a.eps a.ps; cp a.eps ../out");
    let with_preview = dir.output_of("epstool --quiet --add-tiff4-preview a.eps ../out");
    assert!(with_preview.starts_with(b"\xC5\xD0\xD3\xC6"));
    for (content, extension) in [(&plain, "eps"), (&plain, "ai"), (&with_preview, "eps")] {
        assert_passes(content, extension, "application/postscript", extension).await;
    }
    let pdf = dir.output_of("gs -q -sDEVICE=pdfwrite -o ../out a.ps");
    for (accept, extension) in
        [(".ai", "ai"), ("application/postscript", "ai"), ("application/pdf", "pdf")]
    {
        let judged = stored_type(accept, "logo.ai", &pdf).await.unwrap();
        assert_eq!(judged, ("application/pdf".to_owned(), extension.to_owned()));
    }
    assert!(refusal(stored_type(".eps", "logo.eps", &pdf).await).is_some());
}

#[tokio::test]
async fn package_program_or_page_never_passes_as_media() {
    let spec = b"Name: a\nVersion: 1\nRelease: 1\nSummary: a\nLicense: MIT\n%description\n%files";
    let Some(dir) = TestDir::with_tools("rpmbuild", &[("a.spec", spec)]) else { return };
    let rpm = dir.output_of(
        "rpmbuild --quiet -bb -D \"_topdir $PWD\" -D \"_dbpath $PWD\" a.spec; cp RPMS/*/a* ../out",
    );
    assert_passes(&rpm, "rpm", "application/x-rpm", "rpmbuild").await;
    assert!(refusal(stored_type("audio/*", "a.rpm", &rpm).await).is_some());

    let program = dir.output_of("cp /bin/sh ../out");
    let pages: [&[u8]; 3] = [b"<html>\x1D<script>", b"<html>\0\x01\x02", b"<svg onload='x'/>"];
    let names = "mp4 m4a 3gp mov mkv webm weba mp3 flac aac wma mts caf eps ai csv";
    for content in pages.into_iter().chain([&program[..], &rpm]) {
        for extension in names.split(' ') {
            let own = format!(".{extension}");
            for accept in [&own, "audio/*", "video/*"] {
                let judged = stored_type(accept, &format!("a{own}"), content).await;
                let is_unknown = content == rpm && matches!(extension, "mts" | "caf");
                assert!(refusal(judged).is_some() || is_unknown && accept == own, "{own} {accept}");
            }
        }
    }
    for hidden in pages.into_iter().chain([&program[..]]) {
        let tagged = [b"ID3\x04\0\0\0\0\0\x01\0", hidden].concat();
        assert!(refusal(stored_type("audio/*", "a.mp3", &tagged).await).is_some());
    }
}
