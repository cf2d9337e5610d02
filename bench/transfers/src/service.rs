//! The tracker's methods over data that is made up as it is asked for, so that only the runtime uses memory.

use procframe::{Context, Receiver, Result, Sender};

use crate::tracker::v1::*;
use crate::{BYTES, ITEMS};

const CHUNK: usize = 256 << 10;
const PAGE: u64 = 100;

pub struct Synthetic;

impl IssueService for Synthetic {
    async fn list_issues(&self, _: &Context, request: ListIssuesRequest) -> Result<ListIssuesResponse> {
        let start = request.page_token.parse().unwrap_or(0);
        let end = ITEMS.min(start + PAGE);
        let issue = |number| Issue {
            name: format!("{}/issues/{number}", request.parent),
            title: "The menu is blank after signing in".into(),
            ..Issue::default()
        };
        let next_page_token = if end < ITEMS { end.to_string() } else { String::new() };
        Ok(ListIssuesResponse { issues: (start..end).map(issue).collect(), next_page_token })
    }

    async fn upload_attachment(
        &self,
        _: &Context,
        mut parts: Receiver<UploadAttachmentRequest>,
    ) -> Result<Attachment> {
        let mut attachment = Attachment::default();
        while let Some(part) = parts.receive().await? {
            attachment.size_bytes += i64::try_from(part.data.len())?;
        }
        Ok(attachment)
    }

    async fn download_attachment(
        &self,
        _: &Context,
        _: DownloadAttachmentRequest,
        out: Sender<Chunk>,
    ) -> Result<()> {
        for _ in 0..BYTES / CHUNK as u64 {
            out.send(Chunk { data: vec![7; CHUNK] }).await?;
        }
        Ok(())
    }
}
