//! A picture keeps its colours. `transicc` and `jpgicc` are the programs of Little CMS.

use std::fs;

use image::codecs::png::PngEncoder;
use image::{DynamicImage, ImageEncoder, Rgb, RgbImage, Rgba, RgbaImage};

use super::*;

const PROFILES: &str = "/usr/share/color/icc";

/// A green in Display P3, and what a viewer shows for it.
const GREEN: ([u8; 3], [u8; 3]) = ([88, 177, 85], [39, 180, 71]);

fn test_dir() -> Option<TestDir> {
    let p3 = moxcms::ColorProfile::new_display_p3().encode().unwrap();
    let tools = "ffmpeg cjpeg djpeg cwebp webpmux transicc jpgicc gs";
    let dir = TestDir::with_tools(tools, &[("p3.icc", &p3)])?;
    let green = [&b"P6\n16 16\n255\n"[..], &GREEN.0.repeat(256)].concat();
    fs::write(dir.path("in/green.ppm"), green).unwrap();
    Some(dir)
}

fn png_with(profile: Vec<u8>, image: &DynamicImage) -> Vec<u8> {
    let mut png = Vec::new();
    let mut encoder = PngEncoder::new(&mut png);
    encoder.set_icc_profile(profile).unwrap();
    image.write_with_encoder(encoder).unwrap();
    png
}

#[track_caller]
fn assert_near(stored: &[u8], right: &[u8], how: &str) {
    let is_near = stored.iter().zip(right).all(|(stored, right)| stored.abs_diff(*right) <= 3);
    assert!(is_near, "{how}: {stored:?} for {right:?}");
}

#[tokio::test]
async fn display_p3_green_stays_green_from_and_to_each_format() {
    let Some(dir) = test_dir() else { return };
    for command in [
        "cjpeg -quality 100 -icc p3.icc green.ppm > ../out",
        "cwebp -quiet -lossless green.ppm -o a.webp; webpmux -set icc p3.icc a.webp -o ../out",
    ] {
        let image = dir.output_of(command);
        assert_near(&pixels(&image).await.unwrap()[(8, 8)].0, &GREEN.1, command);
        for format in [ImageFormat::WebP, ImageFormat::Jpeg] {
            let stored = stored(ImageSettings::new().format(format), &image).await.unwrap();
            let stored = image::load_from_memory(&stored).unwrap().into_rgb8();
            assert_near(&stored[(8, 8)].0, &GREEN.1, &format!("{command} as {format:?}"));
        }
    }
}

#[tokio::test]
async fn every_kind_of_profile_gives_what_lcms_gives() {
    let Some(dir) = test_dir() else { return };
    let mut random = fastrand::Rng::with_seed(1);
    let colours = RgbaImage::from_fn(200, 1, |_, _| Rgba([(); 4].map(|()| random.u8(..))));
    let colours = DynamicImage::from(colours);
    let rgb = ["colord/AdobeRGB1998", "colord/ProPhotoRGB", "colord/sRGB", "ghostscript/rommrgb"];
    let grey = ["Gray", "Gray-CIE_L", "ghostscript/sgray"];
    let paths = rgb.iter().chain(&grey).map(|name| format!("{PROFILES}/{name}.icc"));
    for path in paths.chain([dir.path("in/p3.icc").display().to_string()]) {
        let profile = fs::read(&path).unwrap();
        let (channels, image) = match &profile[16..20] {
            b"GRAY" => (1, colours.to_luma_alpha8().into()),
            _ => (3, colours.clone()),
        };
        let lines = image.to_rgba8().into_raw();
        let lines = lines.chunks(4).flat_map(|pixel| &pixel[..channels]).map(|v| format!("{v} "));
        let lines: String = lines.collect();
        let right = dir.run(&format!("echo {lines} | transicc -n -i {path} -o '*sRGB'"));
        let right: Vec<_> =
            right.split_whitespace().map(|v| v.parse::<f32>().unwrap().round() as u8).collect();
        assert_eq!(right.len(), 600, "{path}");
        let others: [DynamicImage; 3] = match channels {
            1 => {
                [image.to_luma8().into(), image.to_luma16().into(), image.to_luma_alpha16().into()]
            }
            _ => [image.to_rgb8().into(), image.to_rgb16().into(), image.to_rgba16().into()],
        };
        for image in others.iter().chain([&image]) {
            let stored = pixels(&png_with(profile.clone(), image)).await.unwrap();
            let sent = image.to_rgba8();
            for ((stored, sent), right) in stored.pixels().zip(sent.pixels()).zip(right.chunks(3)) {
                assert_near(&stored.0, right, &format!("{path} {:?}", image.color()));
                assert_eq!(stored[3], sent[3]);
            }
        }
    }
}

#[tokio::test]
async fn cmyk_photo_gives_what_lcms_gives() {
    let Some(dir) = test_dir() else { return };
    let cmyk = dir.output_of(&format!(
        "ffmpeg -v error -f lavfi -i testsrc=s=8x8 -frames 1 -s 128x128 -sws_flags neighbor a.ppm
         cjpeg -quality 100 a.ppm > a.jpg
         jpgicc -q100 -e -o {PROFILES}/ghostscript/default_cmyk.icc a.jpg ../out"
    ));
    // The same numbers make another picture as YCCK, which Photoshop writes.
    let mut ycck = cmyk.clone();
    let transform = cmyk.windows(7).position(|bytes| bytes == b"\0\x0EAdobe").unwrap() + 13;
    assert_eq!(std::mem::replace(&mut ycck[transform], 2), 0);
    for (name, jpeg) in [("ycck", ycck), ("cmyk", cmyk)] {
        fs::write(dir.path("in/b.jpg"), &jpeg).unwrap();
        let right = dir.output_of("jpgicc -q100 b.jpg c.jpg; djpeg c.jpg | tail -c 49152 > ../out");
        let (right, stored) = (RgbImage::from_raw(128, 128, right).unwrap(), pixels(&jpeg).await);
        for patch in 0..64 {
            let middle = (patch % 8 * 16 + 8, patch / 8 * 16 + 8);
            assert_near(&stored.as_ref().unwrap()[middle].0, &right[middle].0, name);
        }
    }
}

#[tokio::test]
async fn png_may_name_its_colours_by_code_primaries_or_gamma() {
    let green = |change: &dyn Fn(&mut png::Writer<&mut Vec<u8>>)| {
        let mut bytes = Vec::new();
        let mut encoder = png::Encoder::new(&mut bytes, 1, 1);
        encoder.set_color(png::ColorType::Rgb);
        let mut writer = encoder.write_header().unwrap();
        change(&mut writer);
        writer.write_image_data(&GREEN.0).unwrap();
        drop(writer);
        bytes
    };
    let p3 = [31_270, 32_900, 68_000, 32_000, 26_500, 69_000, 15_000, 6000].map(u32::to_be_bytes);
    for (chunk, body, right) in [
        (png::chunk::cICP, vec![12, 13, 0, 1], GREEN.1),
        (png::chunk::cHRM, p3.concat(), GREEN.1),
        (png::chunk::gAMA, 100_000_u32.to_be_bytes().into(), [159, 217, 156]),
        (png::chunk::gAMA, 45_455_u32.to_be_bytes().into(), GREEN.0),
        (png::chunk::gAMA, vec![0; 4], GREEN.0),
    ] {
        let image = green(&|writer| writer.write_chunk(chunk, &body).unwrap());
        assert_near(&pixels(&image).await.unwrap()[(0, 0)].0, &right, &format!("{body:?}"));
    }
}

#[tokio::test]
async fn profile_that_is_damaged_or_does_not_suit_is_ignored() {
    let Some(dir) = test_dir() else { return };
    let green = RgbImage::from_pixel(1, 1, Rgb(GREEN.0)).into();
    let p3 = fs::read(dir.path("in/p3.icc")).unwrap();
    let other = |name| fs::read(format!("{PROFILES}/{name}.icc")).unwrap();
    for profile in [p3[..200].to_vec(), vec![7; 999], other("Gray"), other("ghostscript/ps_cmyk")] {
        assert_eq!(pixels(&png_with(profile, &green)).await.unwrap()[(0, 0)].0[..3], GREEN.0);
    }
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..200 {
        let mut damaged = p3.clone();
        (0..4).for_each(|_| damaged[random.usize(..p3.len())] = random.u8(..));
        assert_eq!(pixels(&png_with(damaged, &green)).await.unwrap().dimensions(), (1, 1));
    }
}
