"""What the workflow's rules and scripts share: where results go, what they cost, and how a job reports."""
