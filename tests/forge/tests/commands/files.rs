//! Text from a file, uploads and downloads.

use std::fs;

use serde_json::json;

use crate::{Checks as _, book};

#[tokio::test]
async fn text_from_a_file_is_the_same_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("title.txt");
    let windows = "\u{feff}@é\r\n\r\n second\r\n";
    for saved in [
        b"@\xc3\xa9\n\n second".to_vec(),
        b"@\xc3\xa9\n\n second\n".to_vec(),
        windows.into(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ] {
        fs::write(&path, &saved).unwrap();
        let from_file = book(&format!("update n --title-file '{}'", path.display())).run().await.json();
        assert_eq!(
            from_file,
            json!({"book": {"name": "n", "title": "@é\n\n second"}, "updateMask": "title"})
        );
        assert_eq!(book("update n --book.title-file -").stdin(saved).run().await.json(), from_file);
    }
    book("update n --title-file -").stdin(*b"a\n\xe9").run().await.fails(2, "--title-file: stdin: line 2");
    book("update n --title-file missing.txt").run().await.fails(2, "cannot read missing.txt");
    book("update n --title T --title-file -")
        .run()
        .await
        .fails(2, "--title cannot be used with --title-file");
    book("update n --pages-file -").run().await.fails(2, "unexpected argument");
}

#[tokio::test]
async fn a_field_keeps_a_name_that_ends_in_file() {
    let request = book("update n --notes-file x --title @y").run().await.json();
    assert_eq!(request["book"], json!({"name": "n", "title": "@y", "notesFile": "x"}));
}

#[tokio::test]
async fn the_flags_of_an_upload_go_in_its_first_message() {
    for (line, length, messages) in [
        ("store T", 70_000, json!(["T:65536", ":4464"])),
        ("store --timeout T", 0, json!(["T:0"])),
        ("store --max-receive-bytes 1000", 900, json!([":500", ":400"])),
        ("scan --label L", 70_000, json!(["L:", ":65536", ":4464"])),
        ("scan --label L", 0, json!(["L:"])),
    ] {
        let output = book(&format!("{line} --upload -")).stdin(vec![0xff; length]).run().await;
        assert_eq!(output.json()["messages"], messages, "{line}");
    }
}

#[tokio::test]
async fn without_an_upload_a_stream_has_no_field_flags() {
    let output = book("store --timeout 1m").stdin(r#"{"timeout":"T"}"#).run().await;
    assert_eq!(output.json()["messages"], json!(["T:0"]));
    book("scan --label L").run().await.fails(2, "--label needs --upload");
    book("store --upload - --data AA==").run().await.fails(2, "--data cannot be used with --upload");
    book("store --upload .").run().await.fails(2, "--upload: cannot read .");
    book("list --upload -").run().await.fails(2, "--upload is not for `book list`");
}

#[tokio::test]
async fn a_download_replaces_its_file_only_if_it_succeeds() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("out");
    let read = |flags: &str| book(&format!("read {flags} --download '{}'", path.display())).run();
    read("--text new --then-fail").await.fails(14, "torn");
    assert!(!path.exists());
    assert_eq!(read("--text old").await.text(), "");
    read("--text new --then-fail").await.fails(14, "torn");
    assert_eq!(fs::read(&path).unwrap(), b"old");
    read("").await.text();
    assert_eq!(fs::read(&path).unwrap(), b"");
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1, "no temporary file is left");

    assert_eq!(book("read --text é --download -").run().await.stdout_bytes, "é".as_bytes());
    book("read --download -").terminal(80).run().await.fails(2, "raw bytes to the terminal");
    book("read --download no/such/folder").run().await.fails(2, "cannot write no/such/folder");
    book("list --download x").run().await.fails(2, "--download is not for `book list`");
}

#[cfg(unix)]
#[tokio::test]
async fn a_download_keeps_links_permissions_and_devices() {
    use std::os::unix::fs::PermissionsExt as _;

    let folder = tempfile::tempdir().unwrap();
    let (target, link) = (folder.path().join("target"), folder.path().join("link"));
    fs::write(&target, "old").unwrap();
    fs::set_permissions(&target, fs::Permissions::from_mode(0o750)).unwrap();
    std::os::unix::fs::symlink(&target, &link).unwrap();
    book(&format!("read --text new --download '{}'", link.display())).run().await.text();
    assert!(link.is_symlink() && fs::read(&target).unwrap() == b"new");
    assert_eq!(fs::metadata(&target).unwrap().permissions().mode() & 0o777, 0o750);

    let pipe = folder.path().join("pipe");
    assert!(std::process::Command::new("mkfifo").arg(&pipe).status().unwrap().success());
    let download = book(&format!("read --text piped --download '{}'", pipe.display()));
    let reader = std::thread::spawn(|| fs::read(pipe).unwrap());
    download.run().await.text();
    assert_eq!(reader.join().unwrap(), b"piped");
}
