//! Each feature of the command line, locally and over each scheme.

use std::fs;
use std::io::Write as _;

use serde_json::json;

use crate::program::{FILE, ISSUE, everywhere, random_bytes, wait_until};

#[test]
fn arguments_short_flags_and_masks() {
    everywhere(|tracker| {
        let created = tracker.send(
            "create projects/web --title T --priority 3 --due-time 2030-01-31 --body-file -",
            "a\r\nb\r\n",
        );
        assert_eq!((&created["dueTime"], &created["body"]), (&json!("2030-01-31T00:00:00Z"), &json!("a\nb")));
        let updated = tracker.json(&format!(
            "update {ISSUE} --priority 0 --due-time= --fields title,priority,due_time --defaults"
        ));
        assert_eq!(updated, json!({"title": "T", "priority": 0}));
        tracker.fails("create projects/web", "invalid_argument", "--title is required");
    });
}

#[test]
fn pages_and_formats() {
    everywhere(|tracker| {
        assert_eq!(tracker.text("issue list projects/web --paginate --fields name -o csv"), "name\n");
        for title in ["no", "=A1", "1e3", "a,b", "null"] {
            tracker.create(title);
        }
        let list = |flags: &str| {
            tracker.text(&format!("issue list projects/web --page-size 2 --fields title {flags}"))
        };
        assert_eq!(list("--paginate -o csv"), "title\nno\n'=A1\n1e3\n\"a,b\"\nnull\n");
        assert_eq!(
            list("--max-items 3 -o yaml"),
            "---\ntitle: \"no\"\n---\ntitle: \"=A1\"\n---\ntitle: \"1e3\"\n"
        );
        assert_eq!(list("--max-items 3 -o table"), "TITLE\nno\n=A1\n1e3\n");
    });
}

#[test]
fn a_file_goes_up_and_comes_down_byte_for_byte() {
    everywhere(|tracker| {
        tracker.create("T");
        for content in [Vec::new(), b"\xff\xfea\0\r\0\n\0".to_vec(), random_bytes(300_001)] {
            fs::write(tracker.path("in"), &content).unwrap();
            let stored = tracker.json(&format!("attach {FILE} --upload in --defaults"));
            assert_eq!(stored["sizeBytes"], content.len().to_string());
            assert_eq!(tracker.text(&format!("issue fetch {FILE} --download out")), "");
            assert!(fs::read(tracker.path("out")).unwrap() == content);
            assert!(
                tracker.plain(&format!("issue attach {FILE} --upload -"), content.clone()).status.success()
            );
            assert!(tracker.plain(&format!("issue fetch {FILE} --download -"), "").stdout == content);
        }
        tracker.fails(&format!("fetch {FILE}x --download out"), "not_found", "");
        assert_eq!(fs::metadata(tracker.path("out")).unwrap().len(), 300_001);
    });
}

/// A shell sends Ctrl-C to the whole pipeline, so the input ends at the same moment.
#[cfg(unix)]
#[test]
fn an_interrupted_upload_stores_nothing() {
    use rustix::process::{Pid, Signal, kill_process};

    everywhere(|tracker| {
        tracker.create("T");
        let mut upload = tracker.start(&format!("attach {FILE} --upload -"));
        let mut input = upload.child.stdin.take().unwrap();
        input.write_all(&vec![7; 3 << 20]).unwrap();
        wait_until("part of the upload is stored", || tracker.rows("chunks") > 0);
        kill_process(Pid::from_child(&upload.child), Signal::INT).unwrap();
        drop(input);
        assert_eq!(upload.exit_code(), Some(130));
        tracker.fails(&format!("fetch {FILE}"), "not_found", "");
    });
}

#[test]
fn a_file_that_is_cut_short_during_its_upload_stores_nothing() {
    everywhere(|tracker| {
        tracker.create("T");
        // It is sparse, and far too long to be read before it is cut.
        let file = fs::File::create(tracker.path("in")).unwrap();
        file.set_len(64 << 30).unwrap();
        let upload = tracker.start(&format!("attach {FILE} --upload in"));
        wait_until("part of the upload is stored", || tracker.rows("chunks") > 0);
        file.set_len(0).unwrap();
        assert_eq!(
            upload.error()["message"],
            "--upload: cannot read in: it became shorter while it was being read"
        );
        tracker.fails(&format!("fetch {FILE}"), "not_found", "");
    });
}
