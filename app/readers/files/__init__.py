"""From bytes to rows of text: archives, encodings, CSV, workbooks, JSON and markup."""
