//! Keeps credentials out of error messages, which reach logs and `sdmc status`. A cloud's refusal
//! can quote the request that it refused.

/// Shorter values would match ordinary words.
const SHORTEST_SECRET: usize = 6;

/// The cause of a store's error, on one short line and with no secret in it.
pub(super) fn describe(error: &(dyn std::error::Error + 'static)) -> String {
    let variables = std::env::vars_os()
        .filter_map(|(name, value)| Some((name.into_string().ok()?, value.into_string().ok()?)));
    redact(crate::root_cause(error), variables)
}

fn redact(mut text: String, variables: impl Iterator<Item = (String, String)>) -> String {
    // S3 follows its message with the signed request, session token and all.
    if let Some(end) = text.find("</Message>") {
        text.truncate(end + "</Message>".len());
    }
    for (name, value) in variables {
        let ours =
            ["AWS_", "AZURE_", "GOOGLE_", "SDMC_"].iter().any(|prefix| name.starts_with(prefix));
        if ours
            && ["KEY", "SECRET", "TOKEN"].iter().any(|word| name.contains(word))
            && value.len() >= SHORTEST_SECRET
        {
            text = text.replace(&value, &format!("[{name}]"));
        }
    }
    // A URL's query can hold a signature.
    let words = text.split_whitespace().map(|word| match word.split_once('?') {
        Some((url, _)) if url.contains("://") => url,
        _ => word,
    });
    words.collect::<Vec<_>>().join(" ").chars().take(400).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_signatures_and_quoted_requests_are_cut() {
        let text =
            "403 from https://host/x?sig=abc\n<Message>no key AKIA1234</Message><Token>abc</Token>";
        let variables = [
            ("AWS_ACCESS_KEY_ID".into(), "AKIA1234".into()),
            ("AWS_ENDPOINT".into(), "https://host".into()),
        ];
        assert_eq!(
            redact(text.into(), variables.into_iter()),
            "403 from https://host/x <Message>no key [AWS_ACCESS_KEY_ID]</Message>"
        );
    }
}
